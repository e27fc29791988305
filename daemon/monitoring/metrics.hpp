// The pages /metrics and /health of docs/monitoring.md. They hang on no other thread, so they can still
// be had when one is stuck. For the watchdog's thread.
#pragma once

#include "daemon/net/http/http_server.hpp"
#include "daemon/system/file_watch.hpp"

namespace graftd::daemon {

class Dnstap;
class WebServer;
class Watchdog;
class RouteMonitor;
struct Components;
class Traffic;
class TransferSurvey;

struct Monitored {
    const Components& service;
    const Watchdog& watchdog;
    const Traffic& traffic;
    const Dnstap& dnstap;
    const WebServer& web;
    TransferSurvey& transfers;
    RouteMonitor& routes;
    std::function<bool()> was_reload_refused;
    std::function<std::vector<FileStatus>()> followed_files;
};

[[nodiscard]] Page monitoring_page(const Monitored& daemon, std::string_view path);

}  // namespace graftd::daemon
