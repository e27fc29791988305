// The whole running program: the service, and the ways to control and watch it. It belongs to the main
// thread, which must have taken over the signals.
#pragma once

#include "daemon/control/commands/command.hpp"
#include "daemon/monitoring/dnstap/dnstap.hpp"
#include "daemon/monitoring/history.hpp"
#include "daemon/monitoring/route_monitor.hpp"
#include "daemon/monitoring/traffic.hpp"
#include "daemon/monitoring/transfer_survey.hpp"
#include "daemon/monitoring/watchdog.hpp"
#include "daemon/monitoring/web/web_server.hpp"
#include "daemon/net/loop/signals.hpp"
#include "daemon/service/reloader.hpp"
#include "daemon/service/service.hpp"

namespace graftd::daemon {

class Daemon {
public:
    // `settings` are those of `config_file`, if there is one. Throws an error that says what to do.
    Daemon(const config::Settings& settings, std::optional<std::filesystem::path> config_file);

    // Until SIGTERM or SIGINT.
    void run();

private:
    [[nodiscard]] std::vector<commands::Command> make_commands();
    void run_loop();
    void on_signal(int signal);
    void finish_queries();

    // Each uses only those above it, and so is gone before them.
    StartupResources resources_;
    EventLoop loop_;
    Service service_;
    Traffic traffic_;
    Dnstap dnstap_;
    History history_{loop_, service_.components()};
    RouteMonitor routes_{loop_, service_.components()};
    const std::vector<commands::Command> commands_;  // only the control socket can run their `reload`
    WebServer web_;
    Reloader reloader_;
    Watchdog watchdog_{loop_, service_.components()};
    TransferSurvey transfers_{service_.components().secondaries};
    std::optional<HttpServer> monitoring_;
    control::Server control_;
    SignalWatch signals_;
};

}  // namespace graftd::daemon
