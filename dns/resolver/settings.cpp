#include "dns/resolver/settings.hpp"

#include <algorithm>
#include <array>

namespace graftd::dns {

std::vector<IpAddress> built_in_root_hints() {
    // From IANA's named.root: a.root-servers.net to m.root-servers.net.
    constexpr auto addresses = std::to_array<std::string_view>({
        "198.41.0.4",     "2001:503:ba3e::2:30", "170.247.170.2",  "2801:1b8:10::b",   "192.33.4.12",
        "2001:500:2::c",  "199.7.91.13",         "2001:500:2d::d", "192.203.230.10",   "2001:500:a8::e",
        "192.5.5.241",    "2001:500:2f::f",      "192.112.36.4",   "2001:500:12::d0d", "198.97.190.53",
        "2001:500:1::53", "192.36.148.17",       "2001:7fe::53",   "192.58.128.30",    "2001:503:c27::2:30",
        "193.0.14.129",   "2001:7fd::1",         "199.7.83.42",    "2001:500:9f::42",  "202.12.27.33",
        "2001:dc3::35",
    });
    std::vector<IpAddress> hints;
    hints.reserve(addresses.size());
    for (const std::string_view address : addresses) hints.push_back(IpAddress::parse(address).value());
    return hints;
}

const Route* ResolverSettings::route_for(NameView name) const noexcept {
    const Route* longest = nullptr;
    for (const Route& route : routes) {
        if (longest != nullptr && route.zone.size() <= longest->zone.size()) continue;
        if (name.is_within(route.zone)) longest = &route;
    }
    return longest;
}

bool ResolverSettings::route_overrides(NameView name, NameView apex, bool built_in) const noexcept {
    const Route* const route = route_for(name);
    return route != nullptr &&
           (route->zone.size() > apex.size() || ((built_in || route->hides_zone) && route->zone == apex));
}

bool ResolverSettings::is_own(const Endpoint& endpoint) const noexcept {
    return std::ranges::any_of(own_endpoints, [&](const Endpoint& own) {
        const bool is_wildcard = std::ranges::all_of(own.address.bytes(), std::logical_not{});
        const bool catches =
            is_wildcard && own.address.is_v4() == endpoint.address.is_v4() && endpoint.address.is_loopback();
        return own.port == endpoint.port && (own.address == endpoint.address || catches);
    });
}

bool ResolverSettings::is_loop(const ConfiguredServer& server) const noexcept {
    if (server.tls) return is_own(server.endpoint);
    return std::ranges::find(own_endpoints, server.endpoint) != own_endpoints.end();
}

}  // namespace graftd::dns
