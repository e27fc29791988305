// The pages /metrics and /health of docs/monitoring.md. They hang on no other thread, so they can still
// be had when one is stuck. For the watchdog's thread.
#pragma once

#include "daemon/net/http/http_server.hpp"

namespace graftd::daemon {

class Watchdog;
class Reloader;
class RouteMonitor;
class Service;
class Traffic;
class TransferSurvey;

struct Monitored {
    Service& service;
    const Watchdog& watchdog;
    const Reloader& reloader;
    const Traffic& traffic;
    TransferSurvey& transfers;
    RouteMonitor& routes;
};

[[nodiscard]] Page monitoring_page(const Monitored& daemon, std::string_view path);

}  // namespace graftd::daemon
