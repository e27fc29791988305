#pragma once

#include "daemon/commands/command.hpp"

namespace graftd::daemon {
class Reloader;
class Traffic;
}  // namespace graftd::daemon

namespace graftd::daemon::commands {

// `reload` and `top`, which need parts of the daemon that stand outside the Service.
[[nodiscard]] std::vector<Command> running_commands(Reloader& reloader, Traffic& traffic);

}  // namespace graftd::daemon::commands
