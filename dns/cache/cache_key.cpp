#include "dns/cache/cache_key.hpp"

#include <algorithm>

namespace graftd::dns {

CacheKey::CacheKey(const CacheEntry& cache_entry, Partition partition) noexcept
    : CacheKey{cache_entry.name,
               cache_entry.view().role() == Role::denial
                   ? std::optional{cache_entry.name.suffix(cache_entry.zone_labels)}
                   : std::nullopt,
               partition} {}

CacheKey::CacheKey(NameView name, std::optional<NameView> denying_zone, Partition partition) noexcept {
    const NameKey key{name};
    const std::size_t zone_size = denying_zone ? NameKey{*denying_zone}.size() : 0;
    std::uint8_t* end = std::ranges::copy(PartitionPrefix{partition}.bytes(), bytes_.data()).out;
    end = std::ranges::copy(key.bytes().first(zone_size), end).out;
    if (denying_zone) *end++ = NameKey::terminator;
    size_ = std::ranges::copy(key.bytes().subspan(zone_size), end).out - bytes_.data();
}

void CacheKey::assign(const NameKey& key, Partition partition) noexcept {
    std::uint8_t* const end = std::ranges::copy(PartitionPrefix{partition}.bytes(), bytes_.data()).out;
    size_ = std::ranges::copy(key.bytes(), end).out - bytes_.data();
}

void skip_other_partitions(trie::Cursor& cursor) {
    if (!cursor || cursor.key().empty() || cursor.key().front() != PartitionPrefix::mark) return;
    constexpr std::array<std::uint8_t, 1> past{PartitionPrefix::mark + 1};
    cursor.seek(trie::Relation::greater_equal, past);
}

CacheEntry cache_entry_at(Bytes key, EntryView entry) {
    if (entry.role() != Role::denial) return {name_of_key(key).value(), entry.copy()};

    // The empty label is the one terminator that follows another, or that comes first.
    std::size_t zone_size = 0;
    while (key[zone_size] != NameKey::terminator) {
        zone_size = std::ranges::find(key.subspan(zone_size), NameKey::terminator) - key.begin() + 1;
    }
    Buffer name_key;
    append(name_key, key.first(zone_size));
    append(name_key, key.subspan(zone_size + 1));
    return {name_of_key(name_key).value(), entry.copy(), labels_in_key(key.first(zone_size))};
}

}  // namespace graftd::dns
