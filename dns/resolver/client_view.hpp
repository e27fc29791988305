// What a client sees: its local data, its filter, its routes, and how the cache serves it.
//
// A view is chosen once for a query, and its id travels with that query. It owns none of the data, so views
// can share it. A ClientView never changes: a reload publishes new ones under the same ids.
#pragma once

#include "dns/cache/settings.hpp"
#include "dns/policy/filter.hpp"
#include "dns/resolver/settings.hpp"

namespace graftd::dns {

class Blocklists;
class Zones;

enum class ViewId : std::uint8_t { top_level };

struct ClientView {
    ViewId id;
    const Zones& zones;
    const Blocklists& blocklists;
    Filter filter;
    CacheSettings cache;
    ResolverSettings resolver;
};

}  // namespace graftd::dns
