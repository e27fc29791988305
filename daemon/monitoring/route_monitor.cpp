#include "daemon/monitoring/route_monitor.hpp"

#include <algorithm>
#include <map>
#include <system_error>

#include "daemon/monitoring/components.hpp"
#include "daemon/monitoring/route_health.hpp"
#include "daemon/monitoring/route_probe.hpp"
#include "daemon/monitoring/statistics.hpp"
#include "daemon/system/log.hpp"

namespace graftd::daemon {
namespace {

constexpr std::ptrdiff_t max_probes_at_once = 8;

std::uint32_t last_fault_of(const dns::ServerFacts& facts) noexcept {
    return std::max(facts.last_fault, facts.silence.last_timeout);
}

// The table has no time of the last reply, but a reply moves the estimates or ends a silence.
bool has_replied(const dns::ServerFacts& before, const dns::ServerFacts& now) noexcept {
    return now.round_trip_us != 0 &&
           (now.round_trip_us != before.round_trip_us || now.deviation_us != before.deviation_us ||
            now.silence.timeouts < before.silence.timeouts);
}

bool has_failed(const dns::ServerFacts& before, const dns::ServerFacts& now) noexcept {
    return last_fault_of(now) != 0 && last_fault_of(now) != last_fault_of(before);
}

RouteReport::Server report_on(const dns::ConfiguredServer& server, const dns::ServerFacts& facts,
                              bool is_route_down) {
    RouteReport::Server report{.configured = server, .state = "unknown"};
    if (facts.round_trip_us != 0) report.round_trip = facts.round_trip();
    if (last_fault_of(facts) != 0) report.last_fault = last_fault_of(facts);

    if (facts.last_fault != 0 && !report.round_trip) {
        report.state = "unreachable";
    } else if (is_route_down || facts.is_down()) {
        report.state = "silent";
    } else if (report.round_trip) {
        report.state = "up";
    }
    return report;
}

std::chrono::seconds seconds_since(Instant then) noexcept {
    return std::chrono::floor<std::chrono::seconds>(steady_now() - then);
}

}  // namespace

struct RouteMonitor::Watched {
    RouteGroup group;
    std::string identity;
    std::vector<dns::ServerFacts> facts;  // of each server, at the last beat
    RouteHealth health;
    std::string cause;  // of the last failed probe
    std::unique_ptr<RouteProbe> probe;
    Instant watched_since = steady_now();
};

RouteMonitor::RouteMonitor(EventLoop& loop, const Components& service)
    : loop_{loop},
      service_{service},
      table_{service.shared.servers.handle()},
      next_beat_{loop, [this] { beat(); }} {
    next_beat_.start(Duration::zero());
}

RouteMonitor::~RouteMonitor() = default;

std::vector<RouteReport> RouteMonitor::report() {
    std::vector<RouteGroup> groups = group_routes(*service_.settings());

    const std::scoped_lock lock{mutex_};
    std::map<std::string_view, RouteReport::Outage> outages;
    for (const Watched& route : routes_) {
        if (route.group.servers.empty())
            outages[route.identity] = {seconds_since(route.watched_since),
                                       "it has no server but this graftd, or none at all"};
        if (const auto since = route.health.down_since())
            outages[route.identity] = {seconds_since(*since), route.cause};
    }
    std::vector<RouteReport> reports;
    for (RouteGroup& group : groups) {
        RouteReport& route = reports.emplace_back();
        if (const auto outage = outages.find(identity_of(group)); outage != outages.end())
            route.outage = outage->second;
        for (const dns::ConfiguredServer& server : group.servers)
            route.servers.push_back(
                report_on(server, table_.facts(server.endpoint), route.outage.has_value()));
        route.group = std::move(group);
    }
    return reports;
}

void RouteMonitor::beat() {
    next_beat_.start(Pace::busy_interval);
    const std::scoped_lock lock{mutex_};
    follow_settings();

    bool has_configured_server_replied = false;
    for (Watched& route : routes_) {
        conclude_probe(route);
        if (read_server_table(route) && route.group.kind != RouteGroup::Kind::iterate)
            has_configured_server_replied = true;
    }
    read_counters(has_configured_server_replied);
    start_probes();
    pause_if_idle();
}

void RouteMonitor::pause_if_idle() {
    const Instant now = steady_now();
    pace_.follow(Totals{service_}.of(&dns::UpstreamCounters::queries), now);
    if (std::ranges::any_of(routes_, [](const Watched& route) { return route.health.needs_probes(); }))
        pace_.note_work(now);
    if (!pace_.is_idle(now)) return;
    service_.route_watch.request(loop_, [this] {
        pace_.note_work(steady_now());
        beat();
    });
    next_beat_.start(Pace::idle_interval);
}

// A route that keeps its servers keeps its state. For any other, what the table held before is no evidence.
void RouteMonitor::follow_settings() {
    auto settings = service_.settings();
    if (settings == settings_) return;
    load_trust(*settings);

    std::map<std::string_view, const Watched*> known;
    for (const Watched& route : routes_) known[route.identity] = &route;
    std::list<Watched> routes;
    for (RouteGroup& group : group_routes(*settings)) {
        Watched& route = routes.emplace_back();
        route.identity = identity_of(group);
        route.group = std::move(group);
        for (const dns::ConfiguredServer& server : route.group.servers)
            route.facts.push_back(table_.facts(server.endpoint));
        if (const auto old = known.find(route.identity); old != known.end()) {
            route.facts = old->second->facts;
            route.health = old->second->health;
            route.cause = old->second->cause;
            route.watched_since = old->second->watched_since;
        }
    }
    routes_ = std::move(routes);
    settings_ = std::move(settings);
}

// At each reload, as the readers do, so that a probe accepts the certificates that they accept.
void RouteMonitor::load_trust(const dns::Settings& settings) {
    TrustByFile loaded;
    for_each_route(settings, [&](const dns::Route& route) {
        for (const dns::ConfiguredServer& server : route.servers) {
            if (!server.tls || loaded.contains(server.tls->ca_file)) continue;
            if (auto trust = TlsTrust::load(server.tls->ca_file))
                loaded.emplace(server.tls->ca_file, std::move(*trust));
        }
    });
    trust_ = std::move(loaded);
}

// Returns whether one of the route's servers has replied since the last beat.
bool RouteMonitor::read_server_table(Watched& route) {
    bool is_alive = false;
    for (std::size_t i = 0; i < route.facts.size(); ++i) {
        const dns::ServerFacts now = table_.facts(route.group.servers[i].endpoint);
        const dns::ServerFacts before = std::exchange(route.facts[i], now);
        if (has_failed(before, now)) route.health.note_fault(steady_now());
        is_alive = is_alive || has_replied(before, now);
    }
    if (is_alive) note_reply(route);
    return is_alive;
}

// With the top-level domains cached, an outage may last for days before a root server is asked. So iteration
// is also doubted while queries to any servers fail. A reply that may have come from a forwarder or a stub,
// perhaps on this side of the break, does not speak for it.
void RouteMonitor::read_counters(bool has_configured_server_replied) {
    using dns::UpstreamCounters;
    const Totals totals{service_};
    const Exchanges now{
        .replies = totals.of(&UpstreamCounters::replies),
        .failures = totals.of(&UpstreamCounters::timeouts) + totals.of(&UpstreamCounters::errors)};
    const Exchanges before = std::exchange(counted_, now);
    const std::uint64_t replies = has_configured_server_replied ? 0 : now.replies - before.replies;
    const std::uint64_t failures = now.failures - before.failures;

    Watched& last = routes_.back();
    if (last.group.kind != RouteGroup::Kind::iterate) return;
    if (failures > replies) {
        last.health.note_fault(steady_now());
    } else if (replies > 0) {
        last.health.drop_doubt();
    }
}

void RouteMonitor::conclude_probe(Watched& route) {
    if (!route.probe) return;
    const std::optional<RouteProbe::Outcome> ended = route.probe->outcome();
    if (!ended) return;
    const RouteProbe::Outcome& outcome = *ended;
    route.probe.reset();
    route.health.put_off_probe(steady_now());

    if (outcome) {
        table_.update(outcome->server,
                      [&](dns::ServerFacts& facts) { facts.note_reply(outcome->round_trip); });
        route.health.note_answered_probe(steady_now());
        return note_reply(route);
    }
    if (outcome.error().is_ours) return;
    route.cause = outcome.error().cause;
    if (!route.health.down_since())
        log::warning("{} is down: no server replies; {}", describe(route.group), route.cause);
    route.health.note_failed_probe(steady_now());
}

void RouteMonitor::note_reply(Watched& route) {
    // At the level of the line that it takes back, so that no log has that one alone.
    if (const auto since = route.health.down_since())
        log::warning("{} is up again after {} s", describe(route.group), seconds_since(*since).count());
    route.health.note_reply();
    route.probe.reset();
}

// Those that have waited longest come first, so that routes which stay down cannot take every turn.
void RouteMonitor::start_probes() {
    std::ptrdiff_t running = 0;
    std::vector<Watched*> due;
    for (Watched& route : routes_) {
        if (route.probe) {
            ++running;
        } else if (!route.group.servers.empty() && route.health.is_due_a_probe(steady_now())) {
            due.push_back(&route);
        }
    }
    std::ranges::sort(due, {}, [](const Watched* route) { return route->health.next_probe(); });
    for (Watched* route : due) {
        if (running++ >= max_probes_at_once) return;
        try {
            route->probe = std::make_unique<RouteProbe>(loop_, route->group, trust_,
                                                        settings_->resolver.source_addresses);
        } catch (const std::system_error&) {  // no descriptor is left
            route->health.put_off_probe(steady_now());
        }
    }
}

}  // namespace graftd::daemon
