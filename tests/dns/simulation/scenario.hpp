// One simulated world as plain data: what the generator makes, the shrinker cuts down and a failure prints.
// Every time counts from the start of the run.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dns/resolver/settings.hpp"
#include "dns/wire/rrset.hpp"

namespace graftd::dns::simulation {

using namespace std::chrono_literals;

inline constexpr Duration forever = std::chrono::days{30};

struct Window {
    Duration from{};
    Duration until = forever;

    [[nodiscard]] bool contains(Duration time) const noexcept { return from <= time && time < until; }
    [[nodiscard]] bool overlaps(Window other) const noexcept {
        return from <= other.until && other.from <= until;
    }
};

using ServerId = std::size_t;

struct ServerPlan {
    bool has_ipv4 = true;
    bool has_ipv6 = false;
    bool sends_cookies = false;
    bool is_forwarder = false;
    Duration round_trip{};
};

struct NameServer {
    ServerId server = 0;
    Name home;              // the zone that holds its addresses
    bool has_glue = false;  // heeded where the parent is free to give glue or not
};

struct RecordPlan {
    enum class Change : std::uint8_t { none, replaced, withdrawn, created };

    Name owner;
    RrType type{};
    std::uint32_t ttl = 0;
    Name target;  // of a CNAME or DNAME
    unsigned count = 1;
    Change change = Change::none;
    std::uint32_t later_ttl = 0;  // once it is replaced
};

struct ZonePlan {
    enum class Signing : std::uint8_t { none, nsec, nsec3, opt_out };
    // What the parent holds for a signed zone.
    enum class Link : std::uint8_t { ds, no_ds, unsupported_ds, wrong_ds };

    Name apex;
    Signing signing = Signing::none;
    Link link = Link::ds;
    bool is_anchored = false;
    bool is_private = false;  // not delegated, and listed as insecure
    bool lists_dead_servers = false;
    std::uint32_t delegation_ttl = 0;  // also of its keys and its servers' addresses
    std::uint32_t negative_ttl = 0;
    Duration signed_until = forever;
    Duration changes_at = forever;
    std::vector<NameServer> servers;
    std::vector<RecordPlan> records;
};

struct RoutePlan {
    Route::Kind kind{};
    Name zone;
    std::vector<ServerId> servers;
};

struct Fault {
    enum class Kind : std::uint8_t {
        // A resolver can work around these.
        clears_aa,
        lacks_edns,
        rejects_options,
        drops_options,
        matches_lower_case_only,
        folds_case,
        drops_mixed_case,
        replays_cookie,
        demands_cookie,
        misnames_opt,
        truncates,
        truncates_without_question,
        lacks_tcp,
        denies_empty_non_terminals,
        omits_types_from_nsec3,
        sends_bare_denials,
        adds_foreign_records,
        ignores_aaaa_and_https,
        slow,
        loses_first_tries,
        raced_by_forger,
        // While one of these lasts, another server is needed.
        silent,
        loses_half,
        unreachable,
        refuses,
        fails,
        refers_upward,
        sends_empty_replies,
        garbles,
        spoils_signatures,
        strips_signatures,
        impersonated,
    };
    static constexpr Kind first_disabling = Kind::silent;
    static constexpr std::size_t kinds = std::to_underlying(Kind::impersonated) + 1;

    Kind kind{};
    ServerId server = 0;
    unsigned variant = 0;
    std::optional<Name> zone;  // if it touches only one
    Window window;
};

// What befalls the resolver's own host.
struct Incident {
    enum class Kind : std::uint8_t { offline, out_of_sockets, wrong_clock, suspended, other_address };

    Kind kind{};
    Window window;
    std::chrono::seconds clock_error{};
};

struct ClientQuery {
    Duration at{};
    Question question;
    bool checking_disabled = false;
    bool dnssec_ok = false;
    bool over_tcp = false;
    unsigned clients = 1;
};

struct Scenario {
    std::uint64_t seed = 0;
    bool minimises = true;
    bool serves_stale = true;
    bool has_ipv6_route = true;
    bool has_few_sockets = false;
    std::vector<ServerPlan> servers;
    std::vector<ZonePlan> zones;  // parents first
    std::vector<RoutePlan> routes;
    std::vector<Fault> faults;
    std::vector<Incident> incidents;
    std::vector<ClientQuery> queries;
};

inline constexpr Duration slow_delay(const Fault& fault) noexcept {
    return fault.variant % 2 == 0 ? 3300ms : 700ms;
}

[[nodiscard]] Name under(std::string_view labels, NameView parent);
[[nodiscard]] Name host_name(const NameServer& server);
[[nodiscard]] IpAddress server_address(ServerId server, RrType type);
[[nodiscard]] std::vector<IpAddress> server_addresses(const Scenario& scenario, ServerId server);
[[nodiscard]] std::optional<ServerId> server_at(const IpAddress& address);

[[nodiscard]] std::string seconds_text(Duration time);
[[nodiscard]] std::string describe(const Scenario& scenario);

}  // namespace graftd::dns::simulation
