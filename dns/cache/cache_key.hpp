// Where entries lie in the cache's trie.
//
// An entry is under its name's key. Denial records are the exception: they have an empty label after their
// zone's part of the key, so that each zone's lie together, in canonical order, with nothing between them.
#pragma once

#include <array>

#include "dns/cache/cache_entry.hpp"
#include "dns/cache/partition.hpp"
#include "dns/wire/name_key.hpp"
#include "trie/fractal/cursor.hpp"

namespace graftd::dns {

class CacheKey {
public:
    CacheKey() noexcept {}  // not defaulted, so that `CacheKey{}` does not clear the bytes
    CacheKey(const CacheEntry& cache_entry, Partition partition) noexcept;
    CacheKey(const NameKey& key, Partition partition) noexcept { assign(key, partition); }
    // The prefix of all of a zone's denial records.
    [[nodiscard]] static CacheKey denials_of(NameView zone, Partition partition) noexcept {
        return {zone, zone, partition};
    }

    void assign(const NameKey& key, Partition partition) noexcept;

    [[nodiscard]] Bytes bytes() const noexcept { return {bytes_.data(), size_}; }

private:
    CacheKey(NameView name, std::optional<NameView> denying_zone, Partition partition) noexcept;

    std::array<std::uint8_t, PartitionPrefix::max_size + NameKey::capacity + 1> bytes_;
    std::size_t size_ = 0;
};

// For a cursor over one partition. The top level's holds the others, and this moves it past them.
void skip_other_partitions(trie::Cursor& cursor);

// A private copy of what is stored under a key, which is without its partition's prefix.
[[nodiscard]] CacheEntry cache_entry_at(Bytes key, EntryView entry);

}  // namespace graftd::dns
