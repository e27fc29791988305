#include "tests/dns/simulation/generator.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "tests/dns/simulation/chance.hpp"
#include "tests/dns/simulation/hierarchy.hpp"

namespace graftd::dns::simulation {
namespace {

class Generator {
public:
    explicit Generator(std::uint64_t seed) : chance_{seed}, scenario_{.seed = seed} {}

    [[nodiscard]] Scenario run() &&;

private:
    [[nodiscard]] std::uint32_t ttl() {
        return chance_.one_of<std::uint32_t>({0, 5, 30, 60, 300, 300, 3600, 3600});
    }
    [[nodiscard]] ZonePlan& any_zone() { return scenario_.zones[chance_.below(scenario_.zones.size())]; }
    [[nodiscard]] Name any_name();
    [[nodiscard]] Window any_window();

    ServerId add_server(bool is_forwarder = false);
    ZonePlan& add_zone(const Name& apex);
    void add_public_zones();
    void add_name_servers(ZonePlan& zone);
    void add_records(ZonePlan& zone);
    void add_aliases();
    void add_routes();
    void add_private_zone();
    void add_rounds();
    void add_change(ZonePlan& zone);
    void add_fault();
    void add_incident();
    void add_flood();
    void add_queries();

    Chance chance_;
    Scenario scenario_;
    std::vector<Question> questions_;
    std::vector<Duration> rounds_;  // when clients ask
};

Scenario Generator::run() && {
    scenario_.minimises = chance_.percent(85);
    scenario_.serves_stale = chance_.percent(60);
    scenario_.has_ipv6_route = chance_.percent(70);
    add_public_zones();
    add_routes();
    if (chance_.percent(15)) add_private_zone();
    for (ZonePlan& zone : scenario_.zones) add_records(zone);
    add_aliases();
    add_rounds();
    for (ZonePlan& zone : scenario_.zones) {
        if (!zone.records.empty() && chance_.percent(30)) add_change(zone);
    }
    for (unsigned left = chance_.one_of({0, 1, 2, 3, 4, 6, 9}); left > 0; --left) add_fault();
    for (unsigned left = chance_.one_of({0, 0, 0, 1, 1, 2}); left > 0; --left) add_incident();
    if (chance_.percent(2)) add_flood();
    add_queries();
    return std::move(scenario_);
}

// The labels are those that add_records() uses, and some that it does not.
Name Generator::any_name() {
    const ZonePlan& zone = chance_.percent(50) ? scenario_.zones.back() : any_zone();
    if (chance_.percent(8)) return zone.apex;
    if (chance_.percent(4)) return host_name(chance_.among(zone.servers));
    if (!zone.records.empty() && chance_.percent(55)) {
        const RecordPlan& record = chance_.among(zone.records);
        if (record.type == RrType::dname) return under("www", record.owner);
        return record.owner.is_wildcard() ? under("some", record.owner.parent()) : record.owner;
    }
    return under(
        chance_.one_of({"www", "www", "none", "deep", "b.deep", "c.deep", "x.y.wild", "wild", "x.www"}),
        zone.apex);
}

// It starts about one round, and a round follows soon after it ends.
Window Generator::any_window() {
    const Duration lead = chance_.one_of<Duration>({1s, 1s, 0s, -15ms});
    const Duration from = std::max(chance_.among(rounds_) - lead, Duration{});
    const Duration until = from + chance_.one_of<Duration>({1200ms, 3s, 20s, 100s, 1000s});
    rounds_.push_back(until + chance_.one_of<Duration>({1500ms, 21s, 21s, 72s}));
    return {from, until};
}

ServerId Generator::add_server(bool is_forwarder) {
    const unsigned families = chance_.below(20);
    scenario_.servers.push_back(
        {.has_ipv4 = families != 0,
         .has_ipv6 = families < 8,
         .sends_cookies = chance_.percent(40),
         .is_forwarder = is_forwarder,
         .round_trip = chance_.one_of<Duration>({2ms, 10ms, 10ms, 30ms, 30ms, 120ms})});
    return scenario_.servers.size() - 1;
}

ZonePlan& Generator::add_zone(const Name& apex) {
    return scenario_.zones.emplace_back(
        ZonePlan{.apex = apex,
                 .delegation_ttl = chance_.one_of<std::uint32_t>({5, 60, 3600, 3600, 86400, 86400}),
                 .negative_ttl = chance_.one_of<std::uint32_t>({2, 30, 300, 3600})});
}

void Generator::add_public_zones() {
    using Signing = ZonePlan::Signing;
    using Link = ZonePlan::Link;
    add_zone({});
    for (unsigned left = chance_.between(2, 5); left > 0; --left) {
        const Name parent = chance_.percent(40) ? scenario_.zones.back().apex : any_zone().apex;
        // At the top, the first three are each minimised in their own way.
        const Name apex = under(chance_.one_of({"one", "to", "arpa", "four.empty"}), parent);
        const bool is_new = std::ranges::count(scenario_.zones, apex, &ZonePlan::apex) == 0;
        if (is_new && apex.label_count() <= 4) add_zone(apex);
    }
    const unsigned share_signed = chance_.one_of({0, 50, 80, 100});
    for (ZonePlan& zone : scenario_.zones) {
        add_name_servers(zone);
        const bool is_root = zone.apex.is_root();
        zone.lists_dead_servers = !is_root && chance_.percent(8);
        if (!chance_.percent(is_root && share_signed > 0 ? 90 : share_signed)) continue;
        zone.signing =
            chance_.one_of({Signing::nsec, Signing::nsec, Signing::nsec3, Signing::nsec3, Signing::opt_out});
        zone.is_anchored = is_root || chance_.percent(10);
        if (!is_root && chance_.percent(12))
            zone.link = chance_.one_of({Link::no_ds, Link::unsupported_ds, Link::wrong_ds});
        if (chance_.percent(5)) zone.signed_until = 1h;
    }
}

void Generator::add_name_servers(ZonePlan& zone) {
    const bool is_large = chance_.percent(3);
    for (unsigned left = is_large ? 13 : chance_.one_of({1, 2, 2, 2, 3}); left > 0; --left) {
        const bool is_shared = !is_large && !scenario_.servers.empty() && chance_.percent(25);
        const ServerId server = is_shared ? chance_.below(scenario_.servers.size()) : add_server();
        if (is_large) scenario_.servers.back().has_ipv4 = scenario_.servers.back().has_ipv6 = true;
        if (std::ranges::count(zone.servers, server, &NameServer::server) != 0) continue;
        const bool is_at_home = is_large || zone.apex.is_root() || chance_.percent(55);
        zone.servers.push_back({server, is_at_home ? zone.apex : any_zone().apex, chance_.percent(40)});
    }
}

void Generator::add_records(ZonePlan& zone) {
    const auto add = [&](unsigned share, std::string_view labels, RrType type, unsigned count = 1) {
        if (chance_.percent(share))
            zone.records.push_back(
                {.owner = under(labels, zone.apex), .type = type, .ttl = ttl(), .count = count});
    };
    add(90, "www", RrType::a, chance_.between(1, 2));
    add(35, "www", RrType::aaaa);
    add(15, "www", RrType::https);
    add(45, "a.b.deep", RrType::a);
    add(30, "*.wild", RrType::a);
    add(10, "x.y.wild", RrType::txt);
    if (zone.apex.is_root()) return;
    add(8, "*", RrType::a);
    add(3, "many", RrType::a, chance_.one_of({40, 300}));
    add(3, "texts", RrType::txt, chance_.one_of({90, 270}));
}

void Generator::add_aliases() {
    for (unsigned left = chance_.one_of({0, 1, 2, 4}); left > 0; --left) {
        const bool is_dname = chance_.percent(15);
        const Name target = is_dname ? any_zone().apex : any_name();
        ZonePlan& zone = any_zone();
        const bool is_wildcard = !is_dname && chance_.percent(15);
        zone.records.push_back({under(fmt::format("{}alias{}", is_wildcard ? "*." : "", left), zone.apex),
                                is_dname ? RrType::dname : RrType::cname, ttl(), target});
    }
    if (!chance_.percent(5)) return;

    // A long chain, which may close on itself.
    const unsigned length = chance_.one_of({1, 3, 10});
    const bool is_loop = length < 10;
    const Name first = under("link0", scenario_.zones.back().apex);
    Name target = is_loop ? first : any_name();
    for (unsigned link = length; link-- > 0;) {
        ZonePlan& zone = link == 0 ? scenario_.zones.back() : any_zone();
        zone.records.push_back({under(fmt::format("link{}", link), zone.apex), RrType::cname, ttl(), target});
        target = zone.records.back().owner;
    }
    questions_.push_back({first, RrType::a});
}

void Generator::add_routes() {
    if (chance_.percent(20)) {
        RoutePlan route{Route::Kind::forward, chance_.percent(65) ? Name{} : any_zone().apex};
        for (unsigned left = chance_.between(1, 3); left > 0; --left)
            route.servers.push_back(add_server(true));
        scenario_.routes.push_back(std::move(route));
    }
    const ZonePlan& zone = any_zone();
    if (!chance_.percent(10) || std::ranges::count(scenario_.routes, zone.apex, &RoutePlan::zone) != 0)
        return;
    RoutePlan& route = scenario_.routes.emplace_back(RoutePlan{Route::Kind::stub, zone.apex});
    for (const NameServer& server : zone.servers) route.servers.push_back(server.server);
}

void Generator::add_private_zone() {
    ZonePlan& zone = add_zone(under("corp", any_zone().apex));
    zone.is_private = true;
    const bool is_forwarded = chance_.percent(40);
    RoutePlan& route = scenario_.routes.emplace_back(
        RoutePlan{is_forwarded ? Route::Kind::forward : Route::Kind::stub, zone.apex});
    for (unsigned left = chance_.between(1, 2); left > 0; --left) {
        const ServerId server = add_server(is_forwarded);
        zone.servers.push_back({server, zone.apex});
        route.servers.push_back(server);
        if (chance_.percent(40)) scenario_.faults.push_back({Fault::Kind::sends_bare_denials, server});
    }
}

void Generator::add_rounds() {
    Duration time = 1s;
    for (unsigned left = chance_.between(3, 6); left > 0; --left) {
        rounds_.push_back(time);
        time += chance_.one_of<Duration>({300ms, 2s, 6s, 12s, 28s, 62s, 280s, 1000s, 4000s});
    }
}

void Generator::add_change(ZonePlan& zone) {
    using Change = RecordPlan::Change;
    RecordPlan& record = zone.records[chance_.below(zone.records.size())];
    if (record.type == RrType::cname || record.type == RrType::dname) return;
    record.change = chance_.one_of({Change::replaced, Change::replaced, Change::withdrawn, Change::created});
    record.later_ttl = chance_.percent(40) ? 0 : ttl();
    zone.changes_at = chance_.among(rounds_) + 100ms;
    if (!record.owner.is_wildcard()) questions_.push_back({record.owner, record.type});
}

void Generator::add_fault() {
    using enum Fault::Kind;
    constexpr std::size_t workable = std::to_underlying(Fault::first_disabling);
    const bool disables = chance_.percent(40);
    Fault fault{.kind = static_cast<Fault::Kind>(disables ? chance_.between(workable, Fault::kinds - 1)
                                                          : chance_.below(workable)),
                .variant = chance_.below(4)};
    if (disables && chance_.percent(25)) fault.kind = silent;

    const ZonePlan& zone = chance_.percent(40) ? scenario_.zones.back() : any_zone();
    std::vector<ServerId> servers;
    if (!scenario_.routes.empty() && chance_.percent(50)) {
        servers = chance_.among(scenario_.routes).servers;
    } else {
        for (const NameServer& server : zone.servers) servers.push_back(server.server);
        if (disables && chance_.percent(30) && !zone.is_private) fault.zone = zone.apex;
    }
    if (chance_.percent(disables ? 70 : 50)) servers = {chance_.among(servers)};
    if (disables && chance_.percent(55)) fault.window = any_window();

    // From a forwarder an empty reply is a denial, and foreign records are its business. Only a server that
    // is configured may deny without authority, and add_private_zone() sees to that.
    const bool is_forwarder = scenario_.servers[servers.front()].is_forwarder;
    if (is_forwarder && (fault.kind == sends_empty_replies || fault.kind == adds_foreign_records)) return;
    if (fault.kind == sends_bare_denials) return;
    for (const ServerId server : servers) {
        fault.server = server;
        scenario_.faults.push_back(fault);
    }
}

void Generator::add_incident() {
    using enum Incident::Kind;
    Incident incident{
        chance_.one_of({offline, offline, out_of_sockets, wrong_clock, suspended, other_address})};
    if (std::ranges::count(scenario_.incidents, incident.kind, &Incident::kind) != 0) return;
    incident.window = any_window();
    if (incident.kind == wrong_clock)
        incident.clock_error = chance_.one_of<std::chrono::seconds>({-24h * 3650, -10min, 10min, 24h * 365});
    if (incident.kind == suspended && chance_.percent(50)) {
        incident.window.until += 8h;
        rounds_.push_back(incident.window.until + 100ms);
    }
    scenario_.incidents.push_back(incident);
}

// Questions for a dead zone with many addresses, which would take every socket if each were listened for.
void Generator::add_flood() {
    constexpr unsigned silent_servers = 8;
    constexpr unsigned questions = 80;
    scenario_.has_few_sockets = true;
    ZonePlan& zone = add_zone(under("dead", {}));
    for (unsigned left = silent_servers; left > 0; --left) {
        zone.servers.push_back({add_server(), zone.apex});
        scenario_.faults.push_back({Fault::Kind::silent, zone.servers.back().server});
    }
    const Duration start = chance_.among(rounds_);
    for (unsigned index = 0; index < questions; ++index)
        scenario_.queries.push_back(
            {start + index * 1ms, {under(fmt::format("name{}", index), zone.apex), RrType::a}});
    rounds_.push_back(start + 2900ms);
}

void Generator::add_queries() {
    for (unsigned left = chance_.between(2, 4); left > 0; --left) {
        const Name name = any_name();
        const bool is_text = !name.is_root() && as_text(name.first_label()) == "texts";
        questions_.push_back({name, is_text ? RrType::txt : RrType::a});
        if (chance_.percent(45))
            questions_.push_back(
                {name, chance_.one_of({RrType::aaaa, RrType::aaaa, RrType::https, RrType::txt})});
    }
    if (const ZonePlan& zone = any_zone(); !zone.is_private && !zone.apex.is_root() && chance_.percent(20))
        questions_.push_back({zone.apex, chance_.one_of({RrType::ns, RrType::ds})});

    rounds_.push_back(std::ranges::max(rounds_) + 75s);
    for (const Duration round : rounds_) {
        const Duration spread = chance_.one_of<Duration>({0ms, 3ms, 200ms, 1s});
        for (unsigned index = chance_.between(1, 5); index-- > 0;) {
            scenario_.queries.push_back({.at = round + index * spread,
                                         .question = chance_.among(questions_),
                                         .checking_disabled = chance_.percent(6),
                                         .dnssec_ok = chance_.percent(30),
                                         .over_tcp = chance_.percent(40),
                                         .clients = chance_.below(400) == 0 ? 400U : 1U});
        }
    }
    // A dozen questions of the kind that some servers ignore, before those that they answer.
    if (chance_.percent(6)) {
        const Name apex = scenario_.zones.back().apex;
        const Duration start = chance_.among(rounds_);
        for (unsigned index = 0; index < 12; ++index) {
            scenario_.queries.push_back(
                {start + index * 500ms, {under(fmt::format("name{}", index), apex), RrType::aaaa}});
        }
        for (const Duration later : {7000ms, 7100ms, 7200ms})
            scenario_.queries.push_back({start + later, {any_name(), RrType::a}});
    }
    std::ranges::stable_sort(scenario_.queries, {}, &ClientQuery::at);
}

}  // namespace

Scenario generate(std::uint64_t seed) {
    return Generator{seed}.run();
}

}  // namespace graftd::dns::simulation
