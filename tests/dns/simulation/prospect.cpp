#include "tests/dns/simulation/prospect.hpp"

#include <algorithm>
#include <bitset>
#include <set>

namespace graftd::dns::simulation {
namespace {

constexpr Duration resolution_time = Limits{}.resolution_time;
// A client may join a resolution that began in the fault, or meet the failure that it left in the cache.
constexpr Duration recovery_from_silence = resolution_time + 10s;
constexpr Duration recovery_from_bad_replies = resolution_time + 61s;
constexpr Duration recovery_from_shortage = 1s;
constexpr Duration first_timeout = 400ms;
// Until a silent server is given up.
constexpr Duration full_wait = 7s;
constexpr unsigned longest_chain = 13;

class FaultSet {
public:
    void add(Fault::Kind kind) { bits_.set(std::to_underlying(kind)); }
    [[nodiscard]] unsigned count(std::initializer_list<Fault::Kind> kinds) const {
        return static_cast<unsigned>(
            std::ranges::count_if(kinds, [&](Fault::Kind kind) { return bits_[std::to_underlying(kind)]; }));
    }
    [[nodiscard]] bool has(std::initializer_list<Fault::Kind> kinds) const { return count(kinds) != 0; }

private:
    std::bitset<Fault::kinds> bits_;
};

// What asking one server may come to.
struct Service {
    bool is_usable = false;
    Duration exchange{};  // for each question, with every rewording
    Duration timeout{};   // for all its addresses, once
    unsigned timeouts = 0;
    bool needs_second_opinion = false;
};

class PathFinder {
public:
    PathFinder(const ClientQuery& query, const Scenario& scenario, Hierarchy& hierarchy,
               std::span<const FaultyServer> servers)
        : query_{query}, scenario_{scenario}, hierarchy_{hierarchy}, servers_{servers} {}

    [[nodiscard]] Prospect run();

private:
    using Key = std::pair<Name, RrType>;

    [[nodiscard]] bool touches(Window fault, Duration recovery);
    [[nodiscard]] bool host_works();
    [[nodiscard]] bool can_follow(const Question& question, unsigned aliases);
    [[nodiscard]] bool can_resolve(const Question& question);
    [[nodiscard]] bool can_establish_trust(const ModelZone& zone);
    [[nodiscard]] bool can_fetch(const Question& question);
    [[nodiscard]] bool can_find(const NameServer& server, const ModelZone& zone);
    [[nodiscard]] bool can_ask(std::span<const ServerId> known, std::span<const ServerId> others,
                               const ModelZone& zone, const Question& question, unsigned steps);
    [[nodiscard]] Service service_of(ServerId id, const ModelZone& zone, const Question& question);

    const ClientQuery& query_;
    const Scenario& scenario_;
    Hierarchy& hierarchy_;
    std::span<const FaultyServer> servers_;
    Prospect prospect_;
    bool clock_is_wrong_ = false;
    std::map<Key, bool> fetched_;
    std::map<std::pair<const ModelZone*, Key>, Duration> visits_;
};

Prospect PathFinder::run() {
    const bool works = host_works();
    prospect_.has_path = can_follow(query_.question, 0) && works;
    for (const auto& [visit, time] : visits_) prospect_.longest += time;
    return prospect_;
}

bool PathFinder::touches(Window fault, Duration recovery) {
    if (fault.overlaps({query_.at - recovery, query_.at + resolution_time})) return true;
    prospect_.follows_fault |= fault.until < query_.at;
    return false;
}

bool PathFinder::host_works() {
    using enum Incident::Kind;
    bool works = true;
    for (const Incident& incident : scenario_.incidents) {
        const Duration recovery =
            incident.kind == out_of_sockets ? recovery_from_shortage : recovery_from_silence;
        if (incident.kind == other_address || !touches(incident.window, recovery)) continue;
        if (incident.kind != wrong_clock) works = false;
        clock_is_wrong_ |= std::chrono::abs(incident.clock_error) > 1h;
    }
    return works;
}

bool PathFinder::can_follow(const Question& question, unsigned aliases) {
    if (aliases > longest_chain) return false;
    bool can = query_.checking_disabled ? can_fetch(question) : can_resolve(question);
    if (query_.checking_disabled && !can_resolve(question)) prospect_.longest += full_wait;
    std::set<Name> targets;
    for (const ZoneVersion& version : hierarchy_.zone_of(question).versions) {
        const Match match = version.match(question.name, question.type);
        if (match.kind == Match::Kind::alias) targets.emplace(match.records_for(question.name).target());
    }
    for (const Name& target : targets) can = can && can_follow({target, question.type}, aliases + 1);
    return can;
}

bool PathFinder::can_resolve(const Question& question) {
    const bool can = can_fetch(question);
    return can_establish_trust(hierarchy_.zone_of(question)) && can;
}

bool PathFinder::can_establish_trust(const ModelZone& zone) {
    if (zone.trust == Trust::bogus) return false;
    if (zone.trust == Trust::secure) {
        if (clock_is_wrong_ || query_.at + resolution_time + 10min >= zone.plan.signed_until) return false;
        if (!can_fetch({zone.plan.apex, RrType::dnskey})) return false;
    }
    if (zone.plan.is_anchored || zone.parent == nullptr) return true;
    // The chain is built from the signer up, so its DS is asked for before it is known to be of no use.
    if (zone.is_signed() && zone.parent->trust != Trust::secure && !can_fetch({zone.plan.apex, RrType::ds}))
        prospect_.longest += full_wait;
    return zone.parent->trust == Trust::secure ? can_resolve({zone.plan.apex, RrType::ds})
                                               : can_establish_trust(*zone.parent);
}

bool PathFinder::can_fetch(const Question& question) {
    // A question that depends on itself finds `false` here.
    const auto [known, is_new] = fetched_.try_emplace({question.name, question.type}, false);
    if (!is_new) return known->second;

    const RoutePlan* route = nullptr;
    for (const RoutePlan& each : scenario_.routes) {
        if (holder_of(question).is_within(each.zone) && (route == nullptr || each.zone.is_below(route->zone)))
            route = &each;
    }
    const ModelZone* zone = &hierarchy_.zone_of(question);
    if (route != nullptr && route->kind == Route::Kind::forward)
        return known->second = can_ask(route->servers, {}, *zone, question, 1);

    bool can = true;
    for (NameView shown = question.name;; shown = zone->plan.apex, zone = zone->parent) {
        const bool is_top = zone->parent == nullptr || (route != nullptr && route->zone == zone->plan.apex);
        std::vector<ServerId> found;
        std::vector<ServerId> others;
        for (const NameServer& server : zone->plan.servers)
            (is_top || can_find(server, *zone) ? found : others).push_back(server.server);
        const std::size_t labels =
            scenario_.minimises ? shown.label_count() - zone->plan.apex.label_count() : 1;
        can = can_ask(found, others, *zone, question, std::max(static_cast<unsigned>(labels), 1U)) && can;
        if (is_top) return known->second = can;
    }
}

bool PathFinder::can_find(const NameServer& server, const ModelZone& zone) {
    if (zone.has_glue_for(server)) return true;
    const ServerPlan& plan = scenario_.servers[server.server];
    const bool by_ipv4 = can_resolve({host_name(server), RrType::a}) && plan.has_ipv4;
    const bool by_ipv6 = can_resolve({host_name(server), RrType::aaaa}) && plan.has_ipv6;
    return by_ipv4 || (by_ipv6 && scenario_.has_ipv6_route);
}

bool PathFinder::can_ask(std::span<const ServerId> known, std::span<const ServerId> others,
                         const ModelZone& zone, const Question& question, unsigned steps) {
    bool can = false;
    Duration slowest{};
    Duration wasted{};
    Duration round_of_timeouts{};
    unsigned rounds = 0;
    bool needs_second_opinion = false;
    for (const std::span<const ServerId> ids : {known, others}) {
        for (const ServerId id : ids) {
            const Service service = service_of(id, zone, question);
            can |= service.is_usable && ids.data() == known.data();
            slowest = std::max(slowest, service.exchange);
            if (!service.is_usable) wasted += 2 * service.exchange;
            if (service.timeouts > 0) round_of_timeouts += service.timeout;
            rounds = std::max(rounds, service.timeouts);
            needs_second_opinion |= service.needs_second_opinion;
        }
    }
    // An unsigned denial may be checked in lower case.
    const bool is_plain_data =
        &zone == &hierarchy_.zone_of(question) && std::ranges::all_of(zone.versions, [&](const auto& each) {
            return each.match(question.name, question.type).source != nullptr;
        });
    const unsigned questions = steps == 1 && is_plain_data ? 1 : steps + 1;
    visits_[{&zone, {question.name, question.type}}] =
        questions * slowest + steps * (wasted + rounds * round_of_timeouts) +
        (needs_second_opinion && !is_plain_data && rounds > 0 ? full_wait : 0s);
    return can;
}

Service PathFinder::service_of(ServerId id, const ModelZone& zone, const Question& question) {
    using enum Fault::Kind;
    const ServerPlan& plan = scenario_.servers[id];
    const unsigned addresses = (plan.has_ipv4 ? 1 : 0) + (plan.has_ipv6 && scenario_.has_ipv6_route ? 1 : 0);

    // A server that also holds a zone further down answers from that one.
    const auto is_on_the_way = [&](const ModelZone& each) {
        return &each == &zone || (each.is_served_by(id) && each.plan.apex.is_within(zone.plan.apex) &&
                                  holder_of(question).is_within(each.plan.apex));
    };
    bool needs_signatures = false;
    bool needs_edns = false;  // RFC 4035 section 3
    for (const ModelZone& each : hierarchy_.zones()) {
        needs_signatures |= each.trust != Trust::insecure && is_on_the_way(each);
        needs_edns |= each.is_signed() && is_on_the_way(each);
    }
    for (const ModelZone* above = &zone; plan.is_forwarder && above != nullptr; above = above->parent)
        needs_edns |= above->plan.is_anchored;
    FaultSet faults;
    Duration delay = plan.round_trip;
    for (const Fault* const fault : servers_[id].faults()) {
        if (fault->zone && !is_on_the_way(hierarchy_.zone_of({*fault->zone, RrType::soa}))) continue;
        const bool is_silence =
            fault->kind == silent || fault->kind == unreachable || fault->kind == loses_half;
        if (!touches(fault->window, is_silence ? recovery_from_silence : recovery_from_bad_replies)) continue;
        faults.add(fault->kind);
        if (fault->kind == slow) delay = std::max(delay, plan.round_trip + slow_delay(*fault));
        prospect_.meets_fault = true;
    }

    const bool is_ignored = faults.has({ignores_aaaa_and_https}) &&
                            (question.type == RrType::aaaa || question.type == RrType::https);
    const bool is_disabled =
        is_ignored ||
        faults.has(
            {silent, loses_half, unreachable, refuses, fails, refers_upward, sends_empty_replies, garbles}) ||
        (faults.has({impersonated}) &&
         (needs_signatures || hierarchy_.zone_of(question).trust == Trust::secure)) ||
        (needs_signatures && faults.has({spoils_signatures, strips_signatures})) ||
        ((needs_signatures || needs_edns) && faults.has({lacks_edns})) ||
        (faults.has({lacks_tcp}) && servers_[id].has_truncated()) ||
        // Three tries are all that an address gets (RFC 9520 section 3.1), and each of these faults uses
        // some.
        (faults.has({loses_first_tries}) && faults.has({drops_options, drops_mixed_case}));

    const unsigned rewordings = faults.count({lacks_edns, rejects_options, matches_lower_case_only,
                                              folds_case, replays_cookie, demands_cookie, raced_by_forger}) +
                                (servers_[id].has_truncated() || faults.has({garbles}) ? 2 : 0);
    const unsigned timeouts =
        std::max(faults.count({drops_options, folds_case, replays_cookie, truncates_without_question,
                               loses_first_tries, lacks_tcp, rejects_options}) +
                     3 * faults.count({drops_mixed_case, lacks_edns}),
                 is_ignored || faults.has({silent, loses_half}) ? 1U : 0U);
    return {.is_usable = addresses > 0 && !is_disabled,
            .exchange = delay * (1 + rewordings),
            .timeout = addresses * std::max(first_timeout, 3 * delay),
            .timeouts = timeouts,
            .needs_second_opinion = faults.has({sends_bare_denials})};
}

}  // namespace

Prospect prospect_of(const ClientQuery& query, const Scenario& scenario, Hierarchy& hierarchy,
                     std::span<const FaultyServer> servers) {
    return PathFinder{query, scenario, hierarchy, servers}.run();
}

}  // namespace graftd::dns::simulation
