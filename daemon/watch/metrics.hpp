// The pages /metrics and /health of docs/monitoring.md. They hang on no other thread, so they can still
// be had when one is stuck. For the pulse's thread.
#pragma once

#include "daemon/watch/http_server.hpp"

namespace graftd::daemon {

class Pulse;
class Reloader;
class RouteMonitor;
class Service;
class Traffic;
class TransferSurvey;

struct Monitored {
    Service& service;
    const Pulse& pulse;
    const Reloader& reloader;
    const Traffic& traffic;
    TransferSurvey& transfers;
    RouteMonitor& routes;
};

[[nodiscard]] Page monitoring_page(const Monitored& daemon, std::string_view path);

}  // namespace graftd::daemon
