#pragma once

#include "daemon/control/commands/command.hpp"

namespace graftd::daemon {
class RouteMonitor;
class Traffic;
}  // namespace graftd::daemon

namespace graftd::daemon::commands {

struct Reloaded {
    std::string file;
    std::vector<std::string> warnings;
    std::vector<std::string_view> need_restart;  // keys that have changed, and keep their old values
};
// The error is printable.
using Reload = std::function<std::expected<Reloaded, std::string>()>;

// The commands that need parts of the daemon that stand outside the service.
[[nodiscard]] std::vector<Command> running_commands(Reload reload, Traffic& traffic, RouteMonitor& routes);

}  // namespace graftd::daemon::commands
