// Where entries lie in the cache's trie.
//
// An entry is under its name's key. Denial records are the exception: they have an empty label after their
// zone's part of the key, so that each zone's lie together, in canonical order, with nothing between them.
#pragma once

#include <array>

#include "dns/cache/cache_entry.hpp"
#include "dns/wire/name_key.hpp"

namespace graftd::dns {

class CacheKey {
public:
    explicit CacheKey(const CacheEntry& cache_entry) noexcept;
    // The prefix of all of a zone's denial records.
    [[nodiscard]] static CacheKey denials_of(NameView zone) noexcept { return {zone, zone}; }

    [[nodiscard]] Bytes bytes() const noexcept { return {bytes_.data(), size_}; }

private:
    CacheKey(NameView name, std::optional<NameView> denying_zone) noexcept;

    std::array<std::uint8_t, NameKey::capacity + 1> bytes_;
    std::size_t size_ = 0;
};

// A private copy of what is stored under a key.
[[nodiscard]] CacheEntry cache_entry_at(Bytes key, EntryView entry);

}  // namespace graftd::dns
