#include "trie/htrie/layout.hpp"

#include <algorithm>

namespace graftd::trie::htrie {
namespace {

// A bucket's bitmap has 32 bits, and all_slots() shifts by this many.
constexpr unsigned max_slots = 30;
constexpr unsigned min_index_bits = 4;
constexpr unsigned max_index_bits = 29;
constexpr std::size_t max_blocks = bucket_flag - 1;

// A wider root would scatter a small trie over many pages; it has a 256th of the deepest level's links.
constexpr unsigned levels_below_root = 2;

// What one handle can have cached, retired and half-built.
constexpr std::size_t spare_nodes = 4;
constexpr std::size_t spare_buckets = 64;
constexpr std::size_t spare_entries = 48;

constexpr std::size_t round_up(std::size_t size, std::size_t unit) noexcept {
    return (size + unit - 1) / unit * unit;
}

Region carve(std::size_t& end, std::size_t block_size, std::size_t count) noexcept {
    Region region{.block_size = block_size, .count = count, .blocks_at = round_up(end, sizeof(Bucket))};
    region.free_links_at = region.blocks_at + block_size * count;
    end = region.free_links_at + sizeof(Link) * count;
    return region;
}

// Sizes the pools for an index of the given depth, and for entries enough to fill `full_buckets`.
Layout sized(Layout layout, unsigned index_bits, std::size_t full_buckets, unsigned handles) noexcept {
    const unsigned levels = std::min(levels_below_root, (index_bits - min_index_bits) / node_bits);
    layout.index_bits = index_bits;
    layout.root_bits = index_bits - levels * node_bits;
    layout.capacity = full_buckets * layout.slots;

    const std::size_t deepest_links = std::size_t{1} << index_bits;
    // The inner nodes of a complete tree: each turns one link into `fanout`.
    const std::size_t nodes = (deepest_links - layout.root_links()) / (fanout - 1);
    const std::size_t entries = layout.in_place() ? 0 : layout.capacity + handles * spare_entries;
    layout.bytes = header_size + layout.root_links() * sizeof(Link);
    layout.nodes = carve(layout.bytes, sizeof(IndexNode), nodes + handles * spare_nodes);
    // Only the last bucket of a chain can be part-filled. So one for each link, and as many full ones as the
    // capacity makes, hold the entries however they are spread.
    layout.buckets =
        carve(layout.bytes, sizeof(Bucket), deepest_links + full_buckets + handles * spare_buckets);
    layout.entries = carve(layout.bytes, round_up(layout.entry_size(), record_alignment), entries);
    return layout;
}

// The roomiest layout of this depth that fits, with chains that average one full bucket at most.
Layout roomiest(const Layout& shape, unsigned index_bits, const Options& options) noexcept {
    std::size_t full_buckets = 0;
    // A binary search, a bit at a time: the size only grows with the number of buckets.
    for (std::size_t step = std::size_t{1} << index_bits; step != 0; step /= 2) {
        const Layout trial = sized(shape, index_bits, full_buckets + step, options.handles);
        if (trial.bytes <= options.memory && trial.entries.count <= max_blocks) full_buckets += step;
        if (full_buckets >> index_bits != 0) break;
    }
    return sized(shape, index_bits, full_buckets, options.handles);
}

}  // namespace

std::expected<Layout, std::string> Layout::plan(std::size_t key_size, std::size_t record_size,
                                                const Options& options) {
    if (options.handles == 0 || options.handles > max_handles) {
        return std::unexpected("an HTrie has from 1 to " + std::to_string(max_handles) + " handles");
    }
    if (options.memory > max_memory) {
        return std::unexpected("an HTrie has at most " + std::to_string(max_memory) + " bytes of memory");
    }

    Layout best{.key_size = key_size, .record_size = record_size};
    best.slot_size = best.in_place() ? best.entry_size() : sizeof(Stub);
    best.slots = std::min(max_slots, static_cast<unsigned>(sizeof(Bucket::slots) / best.slot_size));
    // A deeper index allows more entries but takes memory from them, so every depth is tried. The result
    // decides where everything lies in a file: to change it is to change the format.
    for (unsigned bits = min_index_bits; bits <= max_index_bits; ++bits) {
        const Layout candidate = roomiest(best, bits, options);
        if (candidate.capacity > best.capacity) best = candidate;
    }
    if (best.capacity == 0) {
        const std::size_t least = sized(best, min_index_bits, 1, options.handles).bytes;
        return std::unexpected("an HTrie with " + std::to_string(options.handles) +
                               " handles needs at least " + std::to_string(least) + " bytes of memory");
    }
    return best;
}

}  // namespace graftd::trie::htrie
