#pragma once

namespace graftd::daemon {

class RouteMonitor;
struct Components;

// Writes what `graftctl stats` and `graftctl upstream list` tell to the log, whatever its level.
void log_statistics(const Components& service, RouteMonitor& routes);

}  // namespace graftd::daemon
