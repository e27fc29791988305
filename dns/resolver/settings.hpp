#pragma once

#include <optional>
#include <vector>

#include "dns/resolver/limits.hpp"
#include "dns/resolver/network.hpp"
#include "dns/wire/name.hpp"

namespace graftd::dns {

struct ConfiguredServer {
    Endpoint endpoint;
    std::optional<TlsIdentity> tls;

    bool operator==(const ConfiguredServer&) const = default;
};

// Where the operator sends the questions at and below a name.
struct Route {
    enum class Kind : std::uint8_t {
        forward,  // to resolvers
        stub,     // to the zone's authoritative servers
        iterate,  // down from the root, whatever a wider route says
    };
    enum class Order : std::uint8_t { fastest, listed };

    Kind kind = Kind::forward;
    Name zone;
    std::vector<ConfiguredServer> servers;
    std::string resolv_conf;  // if not empty, the daemon keeps `servers` as this file has them
    Order order = Order::fastest;
    bool falls_back = false;  // to iteration, when every server fails
    bool tcp_only = false;
    std::optional<std::uint32_t> max_ttl;
    bool hides_zone = false;  // it is a view's, and the top level has a zone of its name

    // Whether the operator has named the servers that speak for a zone below the root.
    [[nodiscard]] bool is_conditional() const noexcept { return kind != Kind::iterate && !zone.is_root(); }
    bool operator==(const Route&) const = default;
};

// The addresses of the thirteen root servers.
[[nodiscard]] std::vector<IpAddress> built_in_root_hints();

struct ResolverSettings {
    std::vector<IpAddress> root_hints = built_in_root_hints();
    bool qname_minimisation = true;
    bool mixed_case = true;  // toward authoritative servers
    bool cookies = true;
    bool ipv4 = true;
    bool ipv6 = true;
    bool query_loopback = false;
    std::uint16_t upstream_port = 53;         // for the hints and for learned addresses
    std::vector<IpAddress> source_addresses;  // none to leave the choice to the host
    std::vector<Route> routes;                // no two for one zone
    std::vector<Endpoint> own_endpoints;      // where graftd listens, so that it never asks itself

    bool validate = true;
    bool aggressive_nsec = true;
    std::vector<Name> insecure;

    Limits limits;

    // The route with the longest zone that holds `name`, if any.
    [[nodiscard]] const Route* route_for(NameView name) const noexcept;
    // Whether a route takes `name` from the local zone that holds it. The deeper of the two wins, and a tie
    // goes to the zone unless it is built in or hidden.
    [[nodiscard]] bool route_overrides(NameView name, NameView apex, bool built_in) const noexcept;
    // Whether a query sent there would come back to this very process, going by the addresses alone.
    [[nodiscard]] bool is_own(const Endpoint& endpoint) const noexcept;
    // Whether that is reason enough not to ask a configured server. A wildcard of ours covers all of
    // 127.0.0.0/8, yet another server may have an address there, as Docker's has 127.0.0.11. Such a one is
    // asked, with a cookie by which a query that comes back is known. Over TLS there are no cookies.
    [[nodiscard]] bool is_loop(const ConfiguredServer& server) const noexcept;

    bool operator==(const ResolverSettings&) const = default;
};

}  // namespace graftd::dns
