// The blocks that an HTrie is made of, and how its memory is divided among them.
//
// The index reads a hash from its top bit down: `root_bits` at the root, then four at each node, to
// `index_bits` at most. There a full bucket grows a chain instead of bursting. Memory is set aside for
// the complete index of that depth with a part-filled bucket under every link, so nodes are never freed,
// and yet no history of inserts and removals can lower the capacity.
#pragma once

#include <array>
#include <atomic>
#include <expected>

#include "trie/htrie/options.hpp"

namespace graftd::trie::htrie {

// An offset into a pool, counted in blocks from 1.
// Blocks name each other by number and never by address, so a file can be mapped anywhere, and zeroed memory
// is an empty trie.
using BlockNumber = std::uint32_t;
inline constexpr BlockNumber no_block = 0;

// Empty, a node's block, or a bucket's block with `bucket_flag` set.
using Link = std::atomic<std::uint32_t>;
inline constexpr std::uint32_t bucket_flag = 1U << 31;

constexpr bool is_node(std::uint32_t target) noexcept {
    return target != no_block && (target & bucket_flag) == 0;
}

inline constexpr std::size_t cache_line = 64;
inline constexpr std::size_t header_size = 4096;
inline constexpr std::size_t record_alignment = 16;
inline constexpr unsigned hash_bits = 64;
inline constexpr unsigned node_bits = 4;
inline constexpr unsigned fanout = 1U << node_bits;
// In buckets. It bounds a lookup, the copy that a change makes, and what one hazard pointer holds back.
inline constexpr unsigned max_chain = 8;

// A link to a node is final, and a linked node is never freed. So a descent needs no hazard pointer until it
// reaches a bucket.
struct IndexNode {
    std::array<Link, fanout> links;
};
static_assert(sizeof(IndexNode) == cache_line);

// The `count` bits of a hash that follow its first `used`.
// From the top down, so that the hashes under a link are one range, and a walk can keep its place as a hash
// however the index grows.
constexpr std::size_t hash_digit(std::uint64_t hash, unsigned used, unsigned count) noexcept {
    return (hash << used) >> (hash_bits - count);
}

// Never written once it is linked. Every bucket of a chain but the last is full.
struct Bucket {
    std::uint32_t occupied;  // a bit for each slot
    BlockNumber next;
    std::array<std::uint8_t, 2 * cache_line - 2 * sizeof(std::uint32_t)> slots;
};

// An entry is a record followed by its key. A small one fills a slot; a large one leaves this there.
struct Stub {
    std::uint32_t tag;  // the hash's low bits, which spare a visit to most other keys' entries
    BlockNumber entry;
};
static_assert(4 * max_in_place <= sizeof(Bucket::slots));

// A pool's place in the mapping.
struct Region {
    std::size_t block_size = 0;
    std::size_t count = 0;
    std::size_t blocks_at = 0;
    // A link for each block, for the free list.
    std::size_t free_links_at = 0;
};

struct Layout {
    [[nodiscard]] static std::expected<Layout, std::string> plan(std::size_t key_size,
                                                                 std::size_t record_size,
                                                                 const Options& options);

    [[nodiscard]] std::size_t entry_size() const noexcept { return record_size + key_size; }
    [[nodiscard]] bool in_place() const noexcept { return entry_size() <= max_in_place; }
    [[nodiscard]] std::size_t root_links() const noexcept { return std::size_t{1} << root_bits; }
    [[nodiscard]] std::uint32_t all_slots() const noexcept { return (1U << slots) - 1; }

    std::size_t key_size = 0;
    std::size_t record_size = 0;
    std::size_t slot_size = 0;
    unsigned slots = 0;
    unsigned root_bits = 0;
    unsigned index_bits = 0;
    std::size_t capacity = 0;
    Region nodes;
    Region buckets;
    Region entries;
    std::size_t bytes = 0;
};

}  // namespace graftd::trie::htrie
