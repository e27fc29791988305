// What the route monitor knows, in the words of the control protocol.
#pragma once

#include "daemon/control/commands/command.hpp"

namespace graftd::daemon {
class RouteMonitor;
}

namespace graftd::daemon::commands {

// The result of `upstream list`.
[[nodiscard]] json::object list_routes(RouteMonitor& monitor);
// The `outages` of `status`.
[[nodiscard]] json::array list_outages(RouteMonitor& monitor);

}  // namespace graftd::daemon::commands
