// Logs when a route goes down and when it comes back. At each beat it reads the server table and the
// readers' counters, so a query does no work for it but to end a long pause. It runs on its loop's thread;
// report() is for any.
#pragma once

#include <list>
#include <memory>
#include <mutex>
#include <optional>

#include "daemon/monitoring/pace.hpp"
#include "daemon/monitoring/route_group.hpp"
#include "daemon/net/loop/event_loop.hpp"
#include "daemon/net/tls/client.hpp"
#include "dns/resolver/server_table.hpp"

namespace graftd::daemon {

struct Components;

struct RouteReport {
    struct Server {
        dns::ConfiguredServer configured;
        std::string_view state;  // "up", "silent", "unreachable" or "unknown"
        std::optional<Duration> round_trip;
        std::optional<std::uint32_t> last_fault;  // Unix time
    };
    struct Outage {
        std::chrono::seconds length;
        std::string cause;
    };

    RouteGroup group;
    std::vector<Server> servers;
    std::optional<Outage> outage;
};

class RouteMonitor {
public:
    RouteMonitor(EventLoop& loop, const Components& service);
    ~RouteMonitor();

    // The routes of the settings that are in force.
    [[nodiscard]] std::vector<RouteReport> report();

private:
    struct Watched;
    struct Exchanges {
        std::uint64_t replies = 0;
        std::uint64_t failures = 0;
    };

    void beat();
    void follow_settings();
    void load_trust(const dns::Settings& settings);
    [[nodiscard]] bool read_server_table(Watched& route);
    void read_counters(bool has_configured_server_replied);
    void conclude_probe(Watched& route);
    void start_probes();
    void pause_if_idle();
    static void note_reply(Watched& route);

    EventLoop& loop_;
    const Components& service_;
    std::shared_ptr<const dns::Settings> settings_;
    TrustByFile trust_;
    Exchanges counted_;
    Pace pace_{steady_now()};

    std::mutex mutex_;  // for these two
    dns::ServerTable::Handle table_;
    std::list<Watched> routes_;

    Timer next_beat_;
};

}  // namespace graftd::daemon
