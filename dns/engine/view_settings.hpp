// What a [[view]] says. Where it is silent, the top level's settings hold.
#pragma once

#include "dns/policy/dns64.hpp"
#include "dns/policy/filter.hpp"
#include "dns/resolver/settings.hpp"

namespace graftd::dns {

struct ViewSettings {
    struct Destination {
        Subnet network;
        std::uint16_t port = 0;  // 0 for any
    };
    struct Zone {
        Name apex;
        std::string holder;  // the first view that has this zone from the same source
    };

    std::string name;
    // It is chosen if both match, where an empty one matches all; with both empty, only by its name.
    std::vector<Subnet> clients;
    std::vector<Destination> destinations;
    bool has_doh_path = true;

    std::optional<std::vector<std::string>> blocklists;
    Filter filter;  // these two are whole, with what they have of the top level's
    Dns64 dns64;
    std::vector<Zone> zones;
    std::vector<Route> routes;
    std::vector<Name> insecure;  // for the sake of those routes
};

}  // namespace graftd::dns
