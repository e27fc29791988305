#pragma once

#include "daemon/control/commands/command.hpp"

namespace graftd::daemon {
class Reloader;
class RouteMonitor;
class Traffic;
}  // namespace graftd::daemon

namespace graftd::daemon::commands {

// The commands that need parts of the daemon that stand outside the Service.
[[nodiscard]] std::vector<Command> running_commands(Reloader& reloader, Traffic& traffic,
                                                    RouteMonitor& routes);

}  // namespace graftd::daemon::commands
