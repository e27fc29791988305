#include "daemon/graftd/daemon.hpp"

#include <csignal>

#include "daemon/control/commands/page_commands.hpp"
#include "daemon/control/commands/running_commands.hpp"
#include "daemon/monitoring/metrics.hpp"
#include "daemon/monitoring/statistics.hpp"
#include "daemon/monitoring/statistics_log.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/socket.hpp"
#include "daemon/system/supervisor.hpp"
#include "daemon/system/version.hpp"

namespace graftd::daemon {
namespace {

// A client has asked again by then, and those whose queries wait in a passed socket are held up meanwhile.
constexpr Duration time_to_finish = std::chrono::seconds{2};

std::vector<dns::Tap*> taps_of(Service& service) {
    std::vector<dns::Tap*> taps;
    for (const Reader& reader : service.readers()) taps.push_back(&reader.counters().tap);
    return taps;
}

std::vector<WireTap*> wire_taps_of(Service& service) {
    std::vector<WireTap*> taps;
    for (Reader& reader : service.readers()) taps.push_back(&reader.wire_tap());
    return taps;
}

}  // namespace

Daemon::Daemon(const config::Settings& settings, std::optional<std::filesystem::path> config_file)
    : resources_{acquire_resources(settings.server)},
      service_{settings, resources_},
      traffic_{taps_of(service_), settings.log_queries},
      dnstap_{wire_taps_of(service_), settings.dnstap},
      commands_{make_commands()},
      web_{[this](const WebCommand& command) { return commands::run_for_page(service_, command, commands_); },
           settings.web, web_certificate(settings)},
      reloader_{{service_, traffic_, dnstap_, web_}, std::move(config_file), settings},
      control_{loop_, std::move(resources_.control_socket),
               [this](control::Request& request, const control::TextSink& print) {
                   return commands::dispatch(service_, request, print, commands_);
               }},
      signals_{loop_, std::bind_front(&Daemon::on_signal, this)} {
    std::size_t number = 0;
    for (Reader& reader : service_.readers())
        watchdog_.follow(fmt::format("reader-{}", ++number), reader.loop());
    watchdog_.follow("writer", service_.writer().loop());

    if (Descriptor& socket = resources_.ports.metrics) {
        log::info("serving http://{}/metrics", to_text(local_endpoint(socket.get())));
        const Monitored monitored{service_.components(),
                                  watchdog_,
                                  traffic_,
                                  dnstap_,
                                  web_,
                                  transfers_,
                                  routes_,
                                  [this] { return reloader_.was_refused(); },
                                  [this] { return reloader_.followed_files(); }};
        monitoring_.emplace(loop_, std::move(socket), std::bind_front(monitoring_page, monitored));
    }
}

std::vector<commands::Command> Daemon::make_commands() {
    auto all = commands::running_commands([this] { return reloader_.reload(); }, traffic_, routes_);
    std::ranges::move(commands::page_commands(history_, traffic_), std::back_inserter(all));
    return all;
}

void Daemon::run() {
    log::info("graftd {} is ready", version);
    supervisor::notify("READY=1");
    run_loop();
    supervisor::notify("STOPPING=1");
    log::info("stopping");
    service_.cancel_waits();
    finish_queries();
}

// A scrape or a control client that finds memory or threads short must not end the service.
void Daemon::run_loop() {
    while (true) {
        try {
            return loop_.run();
        } catch (const std::exception& failure) {
            log::error("main: {}", failure.what());
        }
    }
}

void Daemon::on_signal(int signal) {
    switch (signal) {
        case SIGHUP: return reloader_.reload_soon();
        case SIGUSR1: return log_statistics(service_.components(), routes_);
        // dnsmasq reopens its log file on this, so a logrotate script may send it.
        case SIGUSR2:
            return log::info("SIGUSR2 is ignored: the log is stderr, so there is no file to reopen");
        default: return loop_.stop();
    }
}

// With sockets that a service manager keeps open, each datagram is then answered by this process or the next.
void Daemon::finish_queries() {
    constexpr Duration pause = std::chrono::milliseconds{2};
    for (Reader& reader : service_.readers()) reader.stop_listening();

    const Totals totals{service_.components()};
    const Instant deadline = steady_now() + time_to_finish;
    while (totals.owes_answers() && steady_now() < deadline) std::this_thread::sleep_for(pause);
}

}  // namespace graftd::daemon
