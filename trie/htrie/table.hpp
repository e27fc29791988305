// What all of an HTrie's handles share: the mapping, its pools and the count of entries.
#pragma once

#include "trie/htrie/pool.hpp"
#include "trie/htrie/storage.hpp"

namespace graftd::trie::htrie {

// What a table keeps outside its mapping.
struct TableState {
    SipKey hash_key{};
    std::uint64_t size = 0;
    PoolState nodes;
    PoolState buckets;
    PoolState entries;
};

struct Table {
    Table(const Layout& plan, Options settings, Mapping memory, const TableState& saved);

    [[nodiscard]] Link* root() const noexcept { return reinterpret_cast<Link*>(mapping.get() + header_size); }
    [[nodiscard]] IndexNode& node(BlockNumber block) const noexcept {
        return *reinterpret_cast<IndexNode*>(nodes.address(block));
    }
    [[nodiscard]] Bucket& bucket(BlockNumber block) const noexcept {
        return *reinterpret_cast<Bucket*>(buckets.address(block));
    }
    [[nodiscard]] std::uint64_t hash(const std::uint8_t* key) const noexcept {
        return options.hash(hash_key, {key, layout.key_size});
    }

    [[nodiscard]] std::optional<Seat> take_seat();
    void leave_seat(Seat seat) noexcept;

    // Counts one more entry, unless that would pass the capacity.
    [[nodiscard]] bool reserve_entry() noexcept;

    // These need every handle to be at rest.
    [[nodiscard]] TableState state() const noexcept;
    [[nodiscard]] std::expected<Census, std::string> audit() const;

    const Layout layout;
    const Options options;
    const Mapping mapping;
    const SipKey hash_key;
    std::vector<std::atomic<bool>> seats_taken;
    Pool nodes;
    Pool buckets;
    Pool entries;
    // Every insert and erase writes it, so it is kept off the lines that lookups read. It counts inserts
    // under way too. It publishes nothing, so relaxed order is enough.
    alignas(cache_line) std::atomic<std::size_t> size;
};

}  // namespace graftd::trie::htrie
