#pragma once

namespace graftd::daemon {

class RouteMonitor;
class Service;

// Writes what `graftctl stats` and `graftctl upstream list` tell to the log, whatever its level.
void log_statistics(Service& service, RouteMonitor& routes);

}  // namespace graftd::daemon
