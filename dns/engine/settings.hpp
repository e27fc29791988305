// Everything that readers need to know of the configuration. They see one version of it at a time.
#pragma once

#include "dns/cache/settings.hpp"
#include "dns/dnssec/root_anchors.hpp"
#include "dns/engine/view_settings.hpp"
#include "dns/policy/list_use.hpp"
#include "trie/htrie/siphash.hpp"

namespace graftd::dns {

struct Settings {
    std::vector<Subnet> allow;
    std::uint32_t rate_limit = 0;  // queries a second from one client; 0 for no limit
    std::string identity;          // for NSID and id.server; empty to tell nothing
    // The first makes our cookies, and each is accepted. Given none, Shared puts in a random one.
    std::vector<trie::SipKey> cookie_secrets;
    ListUse lists;
    Filter filter;
    Dns64 dns64;
    CacheSettings cache;
    ResolverSettings resolver;
    std::vector<RRset> trust_anchors = built_in_trust_anchors();  // DS and DNSKEY
    std::vector<ViewSettings> views;  // the first that matches a client is its view
};

// Those of the top level, and then each view's own.
template <typename MaybeConstSettings, typename Visit>
void for_each_route(MaybeConstSettings& settings, Visit visit) {
    for (auto& route : settings.resolver.routes) visit(route);
    for (auto& view : settings.views) {
        for (auto& route : view.routes) visit(route);
    }
}

}  // namespace graftd::dns
