// Everything that readers need to know of the configuration. They see one version of it at a time.
#pragma once

#include "dns/cache/settings.hpp"
#include "dns/dnssec/root_anchors.hpp"
#include "dns/policy/filter.hpp"
#include "dns/resolver/settings.hpp"
#include "trie/htrie/siphash.hpp"

namespace graftd::dns {

struct Settings {
    std::vector<Subnet> allow;
    std::uint32_t rate_limit = 0;  // queries a second from one client; 0 for no limit
    std::string identity;          // for NSID and id.server; empty to tell nothing
    // The first makes our cookies, and each is accepted. Given none, Shared puts in a random one.
    std::vector<trie::SipKey> cookie_secrets;
    Filter filter;
    CacheSettings cache;
    ResolverSettings resolver;
    std::vector<RRset> trust_anchors = built_in_trust_anchors();  // DS and DNSKEY
};

}  // namespace graftd::dns
