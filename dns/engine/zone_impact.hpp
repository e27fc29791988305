// What the cache owes to a local zone, and so what it loses when the zone changes.
//
// What our own zones say is never cached, so only what lies below their delegations rests on them. A copy of
// the root is the exception: it stands in for servers, and its answers are cached like theirs.
#pragma once

#include "dns/cache/cache.hpp"
#include "dns/cache/dependencies.hpp"
#include "dns/zone/zone_content.hpp"

namespace graftd::dns {

// For the writer. `before` and `after` are versions of one zone, either of which may be absent.
[[nodiscard]] Invalidation impact_of(NameView apex, const std::optional<ZoneContent>& before,
                                     const std::optional<ZoneContent>& after, const Cache& cache);

// True of any zone that is too large for the writer to go through.
[[nodiscard]] bool may_delegate(const ZoneContent& zone);

// It differs between any two versions.
[[nodiscard]] Dependency version_dependency(const ZoneSummary& zone);
// One for each top-level domain of a copy of the root, and one that says that it is such a copy. None for
// any other zone.
[[nodiscard]] Dependencies root_copy_dependencies(const ZoneContent& zone);

}  // namespace graftd::dns
