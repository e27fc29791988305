#include "tests/dns/simulation/run.hpp"

#include <algorithm>

#include "tests/dns/simulation/zone_keys.hpp"

namespace graftd::dns::simulation {
namespace {

// A flood's share of the sockets is to these as a real one's is to the daemon's.
constexpr std::size_t few_sockets = 256;
constexpr std::uint32_t few_overdue_queries = 32;
constexpr std::size_t max_events = 50'000;
constexpr Duration time_to_settle = 60s;

Settings settings_for(const Scenario& scenario) {
    Settings settings{.allow = {Subnet::parse("127.0.0.0/8").value()}, .trust_anchors = {}};
    settings.cache.size = CacheSettings::min_size;
    settings.cache.serve_stale = scenario.serves_stale;
    ResolverSettings& resolver = settings.resolver;
    resolver.qname_minimisation = scenario.minimises;
    if (scenario.has_few_sockets) resolver.limits.overdue_per_zone = few_overdue_queries;

    resolver.root_hints.clear();
    for (const NameServer& server : scenario.zones.front().servers)
        std::ranges::copy(server_addresses(scenario, server.server), std::back_inserter(resolver.root_hints));
    for (const RoutePlan& plan : scenario.routes) {
        Route& route = resolver.routes.emplace_back(Route{plan.kind, plan.zone});
        for (const ServerId server : plan.servers) {
            for (const IpAddress& address : server_addresses(scenario, server))
                route.servers.push_back({{address, resolver.upstream_port}});
        }
    }
    for (const ZonePlan& zone : scenario.zones) {
        if (zone.is_private) resolver.insecure.push_back(zone.apex);
        if (zone.is_anchored)
            settings.trust_anchors.push_back(rrset_of(zone.apex, RrType::ds, 0, key_of(zone.apex).ds));
    }
    return settings;
}

std::string message_text(Bytes wire) {
    const auto message = Message::parse(wire);
    if (!message) return "a malformed reply";
    std::string text = to_text(message->rcode);
    if (message->header.has(Flag::tc)) text += " TC";
    for (const auto* const section : {&message->answer, &message->authority}) {
        for (const RRset& rrset : *section) text += ' ' + to_text(rrset.type);
    }
    return text;
}

class Run {
public:
    Run(const Scenario& scenario, std::string* transcript);

    [[nodiscard]] Outcome finish();

private:
    [[nodiscard]] Duration now() const { return network_.clock.elapsed; }
    [[nodiscard]] testing::FakeNetwork::Fate deliver(const testing::Asked& asked);
    void at(Duration time, std::function<void()> action);
    void set(const Incident& incident, bool is_on);
    void ask(const ClientQuery& query);
    void hear(const ClientQuery& query, Bytes reply);
    void note(const std::string& line);

    const Scenario& scenario_;
    std::string* transcript_;
    Chance chance_;
    Hierarchy hierarchy_;
    std::vector<FaultyServer> servers_;
    std::optional<Oracle> oracle_;
    std::optional<Violation> violation_;
    std::size_t waiting_ = 0;
    Buffer last_reply_;
    const ClientQuery* last_query_ = nullptr;

    testing::FakeNetwork network_;
    std::vector<std::unique_ptr<Operation>> timers_;
    Shared shared_;
    std::optional<Engine> engine_;
};

Run::Run(const Scenario& scenario, std::string* transcript)
    : scenario_{scenario},
      transcript_{transcript},
      chance_{~scenario.seed},
      hierarchy_{scenario},
      shared_{settings_for(scenario), network_.clock, {}, {}} {
    for (ServerId id = 0; id < scenario.servers.size(); ++id)
        servers_.emplace_back(scenario, hierarchy_, chance_, id);
    oracle_.emplace(scenario, hierarchy_, servers_);

    network_.seed(scenario.seed);
    network_.has_ipv6_route = scenario.has_ipv6_route;
    if (scenario.has_few_sockets) network_.max_sockets = few_sockets;
    network_.internet = [this](const testing::Asked& asked) { return deliver(asked); };
    engine_.emplace(shared_, network_);

    for (const Incident& incident : scenario.incidents) {
        at(incident.window.from, [this, &incident] { set(incident, true); });
        at(incident.window.until, [this, &incident] { set(incident, false); });
    }
    for (const ClientQuery& query : scenario.queries) at(query.at, [this, &query] { ask(query); });
}

Outcome Run::finish() {
    Duration end = scenario_.queries.empty() ? 0s : scenario_.queries.back().at;
    for (const Incident& incident : scenario_.incidents) end = std::max(end, incident.window.until);
    for (std::size_t events = 0; !violation_ && network_.run_next(Instant{end + time_to_settle}); ++events) {
        shared_.maintain();
        if (events == max_events)
            violation_ = {Property::bounded_work, "the resolver is in a busy loop at " + seconds_text(now())};
    }

    if (!violation_ && (waiting_ > 0 || network_.pending() > 0)) {
        violation_ = {Property::bounded_work, fmt::format("{} clients and {} operations are left waiting",
                                                          waiting_, network_.pending())};
    }
    if (!violation_) violation_ = oracle_->judge_traffic(network_.log);
    oracle_->tally.upstream_queries = network_.log.size();
    return {violation_, oracle_->tally};
}

testing::FakeNetwork::Fate Run::deliver(const testing::Asked& asked) {
    const std::optional<ServerId> server = server_at(asked.server);
    testing::FakeNetwork::Fate fate;
    if (server) {
        fate = servers_.at(*server).respond(asked);
    } else if (!violation_) {
        violation_ = {Property::right_answer,
                      fmt::format("the false address {} was asked", to_text(asked.server))};
    }
    if (transcript_ == nullptr) return fate;

    std::string line = fmt::format("  {} is asked {}{}{}{}", to_text(asked.server), asked.question,
                                   asked.transport == Transport::udp ? "" : " +tcp",
                                   asked.has_edns ? "" : " +noedns", asked.cookie.empty() ? "" : " +cookie");
    if (!fate) line += ": unreachable";
    for (const testing::Delivery& delivery : fate.value_or(std::vector<testing::Delivery>{}))
        line += fmt::format(": after {} {}", seconds_text(delivery.delay), message_text(delivery.message));
    note(line);
    return fate;
}

void Run::at(Duration time, std::function<void()> action) {
    timers_.push_back(network_.after(time, std::move(action)));
}

void Run::set(const Incident& incident, bool is_on) {
    switch (incident.kind) {
        case Incident::Kind::offline: network_.is_down = is_on; break;
        case Incident::Kind::out_of_sockets: network_.out_of_sockets = is_on; break;
        case Incident::Kind::wrong_clock:
            network_.clock.unix_start += (is_on ? incident.clock_error : -incident.clock_error).count();
            break;
        case Incident::Kind::suspended:
            network_.clock.elapsed = std::max(now(), incident.window.until);
            break;
        case Incident::Kind::other_address:
            network_.own_v4 = testing::address_of(is_on ? "198.51.100.201" : "198.51.100.202");
            network_.own_v6 = testing::address_of(is_on ? "2001:db8:ffff::201" : "2001:db8:ffff::202");
            break;
    }
}

void Run::ask(const ClientQuery& query) {
    if (now() > query.at) return;  // the host was asleep, and its clients with it
    if (transcript_ != nullptr) note(fmt::format("a client asks {}", query.question));

    const Transport transport = query.over_tcp ? Transport::tcp : Transport::udp;
    const Buffer message = testing::query_for(to_text(query.question.name), query.question.type,
                                              {.dnssec_ok = query.dnssec_ok, .cd = query.checking_disabled});
    static std::array<std::uint8_t, max_message_size> space;
    const MutableBytes buffer = MutableBytes{space}.first(query.over_tcp ? space.size() : edns_udp_size);
    const Client client{{testing::address_of("127.0.0.1"), 4000}, transport};
    for (unsigned left = query.clients; left > 0; --left) {
        ++waiting_;
        std::array batch{Request{message, client, buffer}};
        engine_->answer(batch);
        if (batch[0].action == Request::Action::reply) hear(query, buffer.first(batch[0].reply_size));
        if (batch[0].action == Request::Action::resolve)
            engine_->resolve(message, client, [this, &query](Bytes reply) { hear(query, reply); });
    }
}

void Run::hear(const ClientQuery& query, Bytes reply) {
    --waiting_;
    if (violation_ || (&query == last_query_ && std::ranges::equal(reply, last_reply_))) return;
    last_query_ = &query;
    last_reply_.assign(reply.begin(), reply.end());

    auto message = Message::parse(reply);
    if (!message) {
        violation_ = {Property::right_answer,
                      fmt::format("{} got no reply that can be read", query.question)};
        return;
    }
    const testing::Answer answer{std::move(*message), true, now() - query.at};
    if (transcript_ != nullptr)
        note(fmt::format("{} gets {} {}", query.question, message_text(reply), answer.why()));
    violation_ = oracle_->judge(query, answer);
}

void Run::note(const std::string& line) {
    *transcript_ += fmt::format("{:>13} {}\n", seconds_text(now()), line);
}

}  // namespace

Outcome run(const Scenario& scenario, std::string* transcript) {
    return Run{scenario, transcript}.finish();
}

}  // namespace graftd::dns::simulation
