#include "tests/dns/simulation/scenario.hpp"

#include <algorithm>
#include <set>

#include "dns/wire/format.hpp"

namespace graftd::dns::simulation {
namespace {

constexpr auto fault_names = std::to_array<std::string_view>({
    "clears AA",
    "lacks EDNS",
    "rejects options",
    "drops queries with options",
    "matches lower case only",
    "folds case",
    "drops mixed case",
    "replays another's cookie",
    "demands a cookie",
    "misnames its OPT",
    "truncates",
    "truncates without a question",
    "lacks TCP",
    "denies empty non-terminals",
    "omits types from NSEC3",
    "sends bare denials",
    "adds foreign records",
    "ignores AAAA and HTTPS",
    "is slow",
    "loses first tries",
    "is raced by a forger",
    "is silent",
    "loses half",
    "is unreachable",
    "refuses",
    "fails",
    "refers upward",
    "sends empty replies",
    "garbles",
    "spoils signatures",
    "strips signatures",
    "is impersonated",
});
static_assert(fault_names.size() == Fault::kinds);

constexpr std::array incident_names{"offline", "out of sockets", "on a wrong clock", "suspended",
                                    "at another address"};
constexpr std::array signing_names{"unsigned", "NSEC", "NSEC3", "NSEC3 with opt-out"};
constexpr std::array link_names{"", ", no DS", ", unsupported DS", ", wrong DS"};
constexpr std::array change_names{"", ", replaced", ", withdrawn", ", created"};

std::string when(bool condition, std::string_view text) {
    return std::string{condition ? text : ""};
}

std::string window_text(Window window) {
    if (window.until == forever) return when(window.from > 0s, " from " + seconds_text(window.from));
    return fmt::format(" from {} to {}", seconds_text(window.from), seconds_text(window.until));
}

std::string record_text(const RecordPlan& record, const ZonePlan& zone) {
    std::string text = fmt::format("    {} {} {}", record.owner, record.ttl, record.type);
    if (record.type == RrType::cname || record.type == RrType::dname) text += ' ' + to_text(record.target);
    if (record.count > 1) text += fmt::format(", {} records", record.count);
    if (record.change != RecordPlan::Change::none) {
        text += fmt::format("{} at {}", change_names.at(std::to_underlying(record.change)),
                            seconds_text(zone.changes_at));
    }
    if (record.change == RecordPlan::Change::replaced) text += fmt::format(" with TTL {}", record.later_ttl);
    return text + '\n';
}

std::string zone_text(const ZonePlan& zone) {
    std::string text = fmt::format(
        "  zone {} {}{}{}{}{}{}; TTL {}, of denials {}\n", zone.apex,
        signing_names.at(std::to_underlying(zone.signing)),
        when(zone.signing != ZonePlan::Signing::none, link_names.at(std::to_underlying(zone.link))),
        when(zone.is_anchored, ", trust anchor"), when(zone.is_private, ", private"),
        when(zone.lists_dead_servers, ", lists dead servers"),
        when(zone.signed_until != forever, ", signed until " + seconds_text(zone.signed_until)),
        zone.delegation_ttl, zone.negative_ttl);
    for (const NameServer& server : zone.servers)
        text += fmt::format("    NS {}{}\n", host_name(server), when(server.has_glue, ", glue if allowed"));
    for (const RecordPlan& record : zone.records) text += record_text(record, zone);
    return text;
}

std::string server_text(const Scenario& scenario, ServerId id) {
    const ServerPlan& server = scenario.servers[id];
    std::string text = fmt::format("  {} {}:", server.is_forwarder ? "forwarder" : "server", id);
    for (const IpAddress& address : server_addresses(scenario, id)) text += ' ' + to_text(address);
    text += fmt::format(", {} away{}\n", seconds_text(server.round_trip),
                        when(server.sends_cookies, ", cookies"));
    for (const Fault& fault : scenario.faults) {
        if (fault.server != id) continue;
        text += fmt::format("    {} (variant {}){}{}\n", fault_names.at(std::to_underlying(fault.kind)),
                            fault.variant, fault.zone ? " for " + to_text(*fault.zone) : "",
                            window_text(fault.window));
    }
    return text;
}

}  // namespace

Name under(std::string_view labels, NameView parent) {
    return Name::parse(labels, parent).value();
}

Name host_name(const NameServer& server) {
    return under(fmt::format("ns{}", server.server), server.home);
}

IpAddress server_address(ServerId server, RrType type) {
    const auto last = static_cast<std::uint8_t>(server);
    if (type == RrType::a) return IpAddress{std::array<std::uint8_t, 4>{192, 0, 2, last}};
    return IpAddress{IpAddress::Octets{0x20, 0x01, 0x0d, 0xb8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, last}};
}

std::vector<IpAddress> server_addresses(const Scenario& scenario, ServerId server) {
    std::vector<IpAddress> addresses;
    if (scenario.servers[server].has_ipv4) addresses.push_back(server_address(server, RrType::a));
    if (scenario.servers[server].has_ipv6) addresses.push_back(server_address(server, RrType::aaaa));
    return addresses;
}

std::optional<ServerId> server_at(const IpAddress& address) {
    const ServerId server = address.octets().back();
    if (address != server_address(server, address.is_v4() ? RrType::a : RrType::aaaa)) return std::nullopt;
    return server;
}

std::string seconds_text(Duration time) {
    return fmt::format("{:.3f} s", std::chrono::duration<double>{time}.count());
}

std::string describe(const Scenario& scenario) {
    std::string text = fmt::format("  resolver{}{}{}{}\n", when(!scenario.minimises, ", not minimising"),
                                   when(!scenario.serves_stale, ", serving nothing stale"),
                                   when(!scenario.has_ipv6_route, ", with no IPv6 route"),
                                   when(scenario.has_few_sockets, ", with few sockets"));
    for (const Incident& incident : scenario.incidents) {
        text += fmt::format("    {}{}{}\n", incident_names.at(std::to_underlying(incident.kind)),
                            when(incident.clock_error != 0s, " by " + seconds_text(incident.clock_error)),
                            window_text(incident.window));
    }
    std::set<ServerId> in_use;
    for (const RoutePlan& route : scenario.routes) {
        text += fmt::format("    {} {} to", route.kind == Route::Kind::stub ? "stub" : "forward", route.zone);
        for (const ServerId server : route.servers) text += fmt::format(" {}", server);
        text += '\n';
        in_use.insert(route.servers.begin(), route.servers.end());
    }
    for (const ZonePlan& zone : scenario.zones) {
        text += zone_text(zone);
        for (const NameServer& server : zone.servers) in_use.insert(server.server);
    }
    for (const ServerId server : in_use) text += server_text(scenario, server);
    for (const ClientQuery& query : scenario.queries) {
        text += fmt::format("  at {} ask {}{}{}{}{}\n", seconds_text(query.at), query.question,
                            when(query.checking_disabled, " +cd"), when(query.dnssec_ok, " +dnssec"),
                            when(query.over_tcp, " +tcp"),
                            when(query.clients > 1, fmt::format(", {} clients", query.clients)));
    }
    return text;
}

}  // namespace graftd::dns::simulation
