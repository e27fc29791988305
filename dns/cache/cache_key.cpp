#include "dns/cache/cache_key.hpp"

#include <algorithm>

namespace graftd::dns {

CacheKey::CacheKey(const CacheEntry& cache_entry) noexcept
    : CacheKey{cache_entry.name, cache_entry.view().role() == Role::denial
                                     ? std::optional{cache_entry.name.suffix(cache_entry.zone_labels)}
                                     : std::nullopt} {}

CacheKey::CacheKey(NameView name, std::optional<NameView> denying_zone) noexcept {
    const NameKey key{name};
    const std::size_t zone_size = denying_zone ? NameKey{*denying_zone}.size() : 0;
    std::uint8_t* end = std::ranges::copy(key.bytes().first(zone_size), bytes_.data()).out;
    if (denying_zone) *end++ = NameKey::terminator;
    size_ = std::ranges::copy(key.bytes().subspan(zone_size), end).out - bytes_.data();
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
