#include "dns/zone/zones.hpp"

#include <cassert>
#include <stdexcept>

#include "dns/zone/built_in_zones.hpp"
#include "dns/zone/zone_index.hpp"

namespace graftd::dns {

std::vector<ZoneSummary> Zones::list() const {
    const rcu::ReadGuard guard;
    const trie::View zones = trie_.view(guard);
    std::vector<ZoneSummary> summaries;
    trie::Cursor marker{zones};
    marker.first();
    while (marker) {
        if (const auto zone = zone_at(zones, marker.key())) summaries.push_back(zone->summary());
        Buffer past_content(marker.key().begin(), marker.key().end());
        past_content.push_back(NameKey::terminator + 1);
        marker.seek(trie::Relation::greater_equal, past_content);
    }
    return summaries;
}

std::optional<ZoneContent> Zones::content(const rcu::ReadGuard& guard, NameView apex) const noexcept {
    return zone_at(trie_.view(guard), NameKey{apex}.bytes());
}

std::optional<ZoneSummary> Zones::summary(NameView apex) const noexcept {
    const rcu::ReadGuard guard;
    const auto zone = content(guard, apex);
    return zone ? std::optional{zone->summary()} : std::nullopt;
}

std::optional<ZoneSnapshot> Zones::snapshot(NameView apex) const {
    std::optional<ZoneSnapshot> snapshot;
    Buffer hand;
    do {
        const rcu::ReadGuard guard;
        const auto zone = content(guard, apex);
        if (!zone) return std::nullopt;
        if (!snapshot) snapshot.emplace(zone->summary());
        zone->for_some_records(hand, KeyWalk::keys_per_slice,
                               [&](const RecordView& record) { snapshot->add(record); });
    } while (!hand.empty());
    return snapshot;
}

KeyWalk Zones::names(NameView apex) const {
    return KeyWalk{[this, key = NameKey{apex}](const rcu::ReadGuard& guard) {
        return trie_.view(guard).below(content_prefix(key.bytes()));
    }};
}

std::optional<ZoneContent> Zones::content(NameView apex) const noexcept {
    assert(owner.is_this_thread());
    return zone_at(trie_.writer_view(), NameKey{apex}.bytes());
}

std::optional<StagedZone> Zones::install(StagedZone zone) {
    auto old = swap_in(std::move(zone));
    if (old && old->content().is_built_in()) return std::nullopt;
    return old;
}

std::optional<StagedZone> Zones::remove(NameView apex) {
    const auto zone = content(apex);
    if (!zone || zone->is_built_in()) return std::nullopt;
    if (serves_built_in_ && is_built_in_apex(apex)) return swap_in(make_built_in_zone(apex, group()));
    return detach(apex);
}

void Zones::serve_built_in(bool serve) {
    serves_built_in_ = serve;
    for (const Name& apex : built_in_apexes()) {
        const auto zone = content(apex);
        if (serve && !zone) swap_in(make_built_in_zone(apex, group()));
        if (!serve && zone && zone->is_built_in()) detach(apex);
    }
}

std::optional<StagedZone> Zones::swap_in(StagedZone zone) {
    assert(owner.is_this_thread());
    if (zone.trie_.group() != group()) throw std::invalid_argument{"the zone was built in another group"};
    const NameKey key{zone.apex()};
    trie_.insert(key.bytes(), {});
    if (!trie_.graft_swap(content_prefix(key.bytes()), zone.trie_)) {
        throw std::logic_error{"the trie refused a zone"};
    }
    if (zone.trie_.empty()) return std::nullopt;
    return zone;
}

StagedZone Zones::detach(NameView apex) {
    const NameKey key{apex};
    StagedZone zone{trie_.detach(content_prefix(key.bytes())).value()};
    try {
        trie_.erase(key.bytes());
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch)
        // The zone is gone all the same: a marker without content is passed over.
    }
    return zone;
}

}  // namespace graftd::dns
