// What a client sees: its local data, its lists and filter, its routes, and its part of the cache.
//
// A view is chosen once for a query, and travels with that query. It owns none of the data, so views can
// share it. A ClientView never changes: a reload publishes new ones, and what is under way ends with the old.
#pragma once

#include <memory>

#include "dns/cache/partition.hpp"
#include "dns/cache/settings.hpp"
#include "dns/policy/dns64.hpp"
#include "dns/policy/filter.hpp"
#include "dns/policy/view_id.hpp"
#include "dns/resolver/settings.hpp"
#include "dns/zone/zone_set.hpp"

namespace graftd::dns {

class LocalNames;
// Null while there are none.
using PublishedLocalNames = rcu::Published<std::shared_ptr<const LocalNames>>;

struct ClientView : std::enable_shared_from_this<ClientView> {
    explicit ClientView(const Zones& top_level) noexcept : zones{top_level}, zones_for_resolver{top_level} {}

    ViewId id{};
    Partition partition{};
    const PublishedLocalNames* local_names = nullptr;  // of a named view; they include the top level's
    ZoneSet zones;
    Filter filter;
    Dns64 dns64;
    CacheSettings cache;
    ResolverSettings resolver;
    // What is cached must rest on nothing that the other views of the partition lack. So these have the
    // view's own zones only if it has a partition to itself.
    ZoneSet zones_for_resolver;
    std::string name;  // empty for the top level
};

}  // namespace graftd::dns
