#include "dns/cache/invalidation.hpp"

#include <algorithm>

namespace graftd::dns {

bool Scope::covers(const CacheEntry& cache_entry) const noexcept {
    if (cache_entry.view().role() == Role::denial) {
        const NameView zone = cache_entry.name.suffix(cache_entry.zone_labels);
        return name.is_within(zone) || (tree && zone.is_within(name));
    }
    return tree ? cache_entry.name.is_within(name) : cache_entry.name == name;
}

bool InvalidationLog::affects(const CacheEntry& cache_entry, std::uint32_t seen) const noexcept {
    const std::uint32_t latest = count();
    if (seen == latest) return false;
    // A failure may have its cause at any name, such as that of a name server.
    if (cache_entry.view().role() == Role::problem) return true;

    const rcu::ReadGuard guard;
    const Recent& recent = recent_.get(guard);
    const bool lacks_latest = static_cast<std::int32_t>(recent.count - latest) < 0;
    const std::uint32_t unseen = recent.count - seen;
    if (lacks_latest || unseen > recent.changes.size()) return true;
    return std::ranges::any_of(std::span{recent.changes}.first(unseen), [&](const Change& change) {
        return std::ranges::any_of(*change, [&](const Scope& scope) { return scope.covers(cache_entry); });
    });
}

InvalidationLog::Recent InvalidationLog::followed_by(std::span<const Scope> scopes) const {
    Recent next{.count = count() + 1};
    if (scopes.size() > max_scopes) return next;
    next.changes.push_back(std::make_shared<const std::vector<Scope>>(scopes.begin(), scopes.end()));

    const rcu::ReadGuard guard;
    const Recent& recent = recent_.get(guard);
    if (recent.count != count()) return next;
    std::size_t total = scopes.size();
    for (const Change& change : recent.changes) {
        total += std::max<std::size_t>(change->size(), 1);
        if (total > max_scopes) break;
        next.changes.push_back(change);
    }
    return next;
}

void InvalidationLog::record(std::span<const Scope> scopes) noexcept {
    try {
        recent_.publish(followed_by(scopes));
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): affects() sees the gap
    }
    count_.fetch_add(1, std::memory_order_release);
}

}  // namespace graftd::dns
