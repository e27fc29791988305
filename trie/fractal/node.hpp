// How the nodes of a Fractal Trie are laid out, and how they are read.
//
//   linear   [lead, padded in front to whole words][key words][child slots][own slot, if any]
//   pool     2 or 4 linear sub-nodes of 256 bytes; one or two bits of the key byte choose among them
//   pigeon   256 child slots
//
// A node is aligned to its size, and a linear node's lead and key words share its first cache line, so a
// key byte costs that line and the line of one slot. Pools and pigeons, the *wide* nodes, have no lead, and
// keep their own slot and a bitmap of their children in metadata that lookups passing through never touch.
//
// The lead is immutable. All other words are read and written atomically, and change only in ways that
// leave the node valid after each store.
#pragma once

#include <array>
#include <atomic>
#include <bit>

#ifdef __SSE2__
#include <emmintrin.h>
#elif defined(__AARCH64EL__) && defined(__ARM_NEON)
#include <arm_neon.h>
#define GRAFTD_NEON
#endif

#include "trie/fractal/arena.hpp"
#include "trie/fractal/ref.hpp"

namespace graftd::trie::fractal {

using Word = std::uint64_t;

// Pairs with the release stores of Change::publish() and of packing: whoever sees a Ref sees the finished
// block behind it, and whoever sees a key byte sees its slot. The word is not const only because
// std::atomic_ref cannot take a const one.
[[nodiscard]] inline Word load(Word& word) noexcept {
    return std::atomic_ref{word}.load(std::memory_order_acquire);
}

[[nodiscard]] inline Ref load_ref(Word& slot) noexcept {
    return Ref::from_word(load(slot));
}

// A way out of a node: a key byte, or own_edge for the key that ends at the node. Edges sort as keys do.
using Edge = int;
inline constexpr Edge before_all_edges = -2;
inline constexpr Edge own_edge = -1;
inline constexpr Edge after_all_edges = 256;

inline constexpr std::size_t byte_values = 256;
inline constexpr unsigned byte_bits = 8;
inline constexpr unsigned word_bits = 64;

[[nodiscard]] constexpr std::size_t node_size(Kind kind) noexcept {
    return Arena::smallest_node << (static_cast<unsigned>(kind) - static_cast<unsigned>(Kind::linear16));
}

// A cache line has eight slots and a word has eight key bytes, so each line of a node needs one key word.
[[nodiscard]] constexpr std::size_t key_words(Kind linear) noexcept {
    return (node_size(linear) + cache_line - 1) / cache_line;
}

// The start of a node's memory.
// A Ref points past the lead, but a node is aligned to its size.
[[nodiscard]] inline std::uint8_t* node_base(Ref node) noexcept {
    const auto address = reinterpret_cast<std::uintptr_t>(node.address());
    return node.address() - (address & (node_size(node.kind()) - 1));
}

// Key bytes in order of arrival, and a slot for each.
//
// There is no count. Unused key bytes repeat the first, so that a search, which takes the lowest match, can
// never end on one. A removed child leaves its byte behind with a null slot: were the place given to another
// byte, a reader could match the old byte and follow the new child.
struct LinearTable {
    static constexpr Word each_byte = 0x0101010101010101;

    Word* keys;
    std::size_t words;
    std::size_t capacity;

    [[nodiscard]] Word& slot_at(std::size_t index) const noexcept { return keys[words + index]; }

    // Bytes are numbered by significance, not by address, so that they can be read from an atomic word.
    [[nodiscard]] std::uint8_t byte_at(std::size_t index) const noexcept {
        return static_cast<std::uint8_t>(load(keys[index / sizeof(Word)]) >>
                                         index % sizeof(Word) * byte_bits);
    }

    // The key word that holds `index`, as it would be with `byte` there.
    [[nodiscard]] Word key_word_with(std::size_t index, std::uint8_t byte) const noexcept {
        const Word difference = byte_at(index) ^ byte;
        return load(keys[index / sizeof(Word)]) ^ difference << index % sizeof(Word) * byte_bits;
    }

    // How many places have been given to a byte.
    [[nodiscard]] std::size_t used() const noexcept {
        const std::uint8_t first = byte_at(0);
        std::size_t count = 1;
        while (count < capacity && byte_at(count) != first) ++count;
        return count;
    }
};

// Sets the top bit of the lowest byte of `word` that equals `byte`, and perhaps of higher ones.
[[nodiscard, gnu::always_inline]] inline Word matching_bytes(Word word, std::uint8_t byte) noexcept {
    constexpr Word top_bits = LinearTable::each_byte << (byte_bits - 1);
    // A match becomes a zero byte, and subtracting one from that borrows. The borrow can mark the bytes above
    // it but none below, and callers take only the lowest mark.
    const Word difference = word ^ byte * LinearTable::each_byte;
    return (difference - LinearTable::each_byte) & ~difference & top_bits;
}

// Sets bit i for the lowest byte i of the two words that equals `byte`, and perhaps higher bits.
[[nodiscard]] inline unsigned portable_matches(Word low, Word high, std::uint8_t byte) noexcept {
    const auto in_word = [byte](Word word) {
        // The product has the top bit of byte i at bit 56 + i, and no two terms meet to carry.
        constexpr Word gather_top_bits = 0x0002040810204081;
        return static_cast<unsigned>(matching_bytes(word, byte) * gather_top_bits >> (word_bits - byte_bits));
    };
    return in_word(low) | in_word(high) << byte_bits;
}

[[nodiscard, gnu::always_inline]] inline unsigned matches(Word low, Word high, std::uint8_t byte) noexcept {
#ifdef __SSE2__
    // Built from two atomic loads, since a vector load would race with a writer that appends a key byte.
    const __m128i keys = _mm_set_epi64x(static_cast<long long>(high), static_cast<long long>(low));
    const __m128i wanted = _mm_set1_epi64x(std::bit_cast<long long>(byte * LinearTable::each_byte));
    return static_cast<unsigned>(_mm_movemask_epi8(_mm_cmpeq_epi8(keys, wanted)));
#else
    return portable_matches(low, high, byte);
#endif
}

#ifdef GRAFTD_NEON
// Lane i holds i if that byte of the two words equals `byte`, and 255 if not. NEON cannot gather a bit from
// each lane as SSE2 does, but it can find the least lane.
[[nodiscard, gnu::always_inline]] inline uint8x16_t matching_lanes(Word* keys, std::uint8_t byte) noexcept {
    constexpr uint8x16_t lanes{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    const uint8x16_t bytes = vcombine_u8(vcreate_u8(load(keys[0])), vcreate_u8(load(keys[1])));
    return vornq_u8(lanes, vceqq_u8(bytes, vdupq_n_u8(byte)));
}
#endif

// The slot for `byte` in a table with this many key words, or null.
// The key words need not be read at one instant: a place goes only once from the filler to its own byte. A
// table has fewer slots than key bytes, but the places past its last slot stay filler and are never the
// lowest match.
template <std::size_t Words>
[[nodiscard, gnu::always_inline]] inline Word* search(Word* keys, std::uint8_t byte) noexcept {
    if constexpr (Words == 1) {
        const Word found = matching_bytes(load(keys[0]), byte);
        return found != 0 ? keys + 1 + static_cast<unsigned>(std::countr_zero(found)) / byte_bits : nullptr;
    } else {
        // In a node of two lines the slot is most likely in the second, so the two misses can overlap.
        if constexpr (Words == 2) __builtin_prefetch(keys + cache_line / sizeof(Word));
#ifdef GRAFTD_NEON
        uint8x16_t found = matching_lanes(keys, byte);
        if constexpr (Words == 4) {
            found = vminq_u8(found, vorrq_u8(matching_lanes(keys + 2, byte), vdupq_n_u8(2 * sizeof(Word))));
        }
        const std::size_t index = vminvq_u8(found);
        return index < Words * sizeof(Word) ? keys + Words + index : nullptr;
#else
        unsigned found = matches(load(keys[0]), load(keys[1]), byte);
        if constexpr (Words == 4) found |= matches(load(keys[2]), load(keys[3]), byte) << 2 * sizeof(Word);
        return found != 0 ? keys + Words + static_cast<unsigned>(std::countr_zero(found)) : nullptr;
#endif
    }
}

inline constexpr std::size_t sub_node_size = node_size(Kind::linear256);
inline constexpr std::size_t sub_node_key_words = key_words(Kind::linear256);
inline constexpr std::size_t sub_node_capacity = sub_node_size / sizeof(Word) - sub_node_key_words;

[[nodiscard]] inline Word* words_of(Ref node) noexcept {
    return reinterpret_cast<Word*>(node.address());
}

// The capacity is stored nowhere: it is what the lead, the key words and the own slot leave of the node.
[[nodiscard]] inline LinearTable linear_table(Ref node) noexcept {
    const auto* end = reinterpret_cast<Word*>(node_base(node) + node_size(node.kind()));
    const std::size_t words = key_words(node.kind());
    const auto slots = static_cast<std::size_t>(end - words_of(node)) - words;
    return {words_of(node), words, node.has_own_slot() ? slots - 1 : slots};
}

[[nodiscard]] inline LinearTable sub_node(Ref pool, std::size_t index) noexcept {
    return {words_of(pool) + index * sub_node_size / sizeof(Word), sub_node_key_words, sub_node_capacity};
}

[[nodiscard]] inline std::size_t sub_node_index(Ref pool, std::uint8_t byte) noexcept {
    const unsigned low = byte >> pool.pool_bit(0) & 1U;
    // The mask is zero for a 1D pool, which spares a branch on the kind.
    const unsigned high = byte >> pool.pool_bit(1) & static_cast<unsigned>(pool.kind() == Kind::pool2d);
    return low | high << 1U;
}

// The table that holds `byte`, or would. Not for pigeons.
[[nodiscard]] inline LinearTable table_for(Ref node, std::uint8_t byte) noexcept {
    return node.is_wide() ? sub_node(node, sub_node_index(node, byte)) : linear_table(node);
}

struct WideMetadata {
    // A bit is set before its child is stored and cleared after it is removed, so none is ever missed.
    // A reader may therefore find a bit with no child, and must check the slot.
    std::array<Word, byte_values / word_bits> children;
    Word own;
};
static_assert(sizeof(WideMetadata) <= Arena::metadata_size);

[[nodiscard]] inline WideMetadata& metadata(Ref wide) noexcept {
    return *static_cast<WideMetadata*>(Arena::metadata_of(wide.address(), node_size(wide.kind())));
}

// Null if the node has no place for `byte`.
// A place may hold a null Ref. A pigeon has one for every byte.
[[nodiscard, gnu::always_inline]] inline Word* child_slot(Ref node, std::uint8_t byte) noexcept {
    const Kind kind = node.kind();
    if (kind <= Kind::linear64) return search<1>(words_of(node), byte);
    if (kind == Kind::pigeon) return words_of(node) + byte;
    if (kind == Kind::linear128) return search<2>(words_of(node), byte);
    if (kind == Kind::linear256) return search<4>(words_of(node), byte);
    return search<sub_node_key_words>(sub_node(node, sub_node_index(node, byte)).keys, byte);
}

// In a linear node it is the last word, so that the child slots follow the key words whether or not it is
// there.
[[nodiscard]] inline Word* own_slot(Ref node) noexcept {
    if (!node.has_own_slot()) return nullptr;
    if (node.is_wide()) return &metadata(node).own;
    return reinterpret_cast<Word*>(node_base(node) + node_size(node.kind())) - 1;
}

[[nodiscard]] inline Word* slot(Ref node, Edge edge) noexcept {
    return edge == own_edge ? own_slot(node) : child_slot(node, static_cast<std::uint8_t>(edge));
}

[[nodiscard, gnu::always_inline]] inline Ref child(Ref node, std::uint8_t byte) noexcept {
    Word* found = child_slot(node, byte);
    if (found == nullptr) [[unlikely]]
        return Ref{};
    return load_ref(*found);
}

[[nodiscard]] inline Ref own(Ref node) noexcept {
    return node.has_own_slot() ? load_ref(*own_slot(node)) : Ref{};
}

// Starts the cache miss for a Ref's target and, in a pack, those for the nodes under it: they follow it, bar
// a small one that fills a gap before it. Fitting the count to the sub-trie costs more than it saves.
[[gnu::always_inline]] inline void fetch_ahead(Ref ref) noexcept {
    // A prefetch never faults, so the Ref may be null and the lines may lie outside the pack.
    constexpr std::size_t lines_ahead = 7;
    __builtin_prefetch(ref.address());
    if (!ref.is_packed()) return;
    __builtin_prefetch(ref.address() - cache_line);
#pragma GCC unroll 8
    for (std::size_t line = 1; line <= lines_ahead; ++line)
        __builtin_prefetch(ref.address() + line * cache_line);
}

// A node that does not branch: it only carries key bytes that its one child's lead cannot.
[[nodiscard]] inline bool is_shortcut(Ref node) noexcept {
    if (node.is_wide() || node.has_own_slot()) return false;
    const LinearTable table = linear_table(node);
    // The second place is still filler. A node that once had two entries is rebuilt before it is down to one,
    // so every node with a single entry looks like this.
    return table.byte_at(1) == table.byte_at(0);
}

[[nodiscard]] inline std::size_t common_prefix(Key left, Key right) noexcept {
    std::size_t size = 0;
    while (size < left.size() && size < right.size() && left[size] == right[size]) ++size;
    return size;
}

// An edge and what it leads to. The target is null if there was no such edge.
struct EdgeTarget {
    Edge edge;
    Ref target;
};

// The nearest edge in use above `edge`, and below it.
[[nodiscard]] EdgeTarget branch_after(Ref node, Edge edge) noexcept;
[[nodiscard]] EdgeTarget branch_before(Ref node, Edge edge) noexcept;

// Calls `visit(byte, child)` for each child, in no particular order. For the writer.
template <typename Visit>
void for_each_child(Ref node, const Visit& visit) {
    if (node.is_wide()) {
        for (EdgeTarget next = branch_after(node, own_edge); next.target;
             next = branch_after(node, next.edge)) {
            visit(static_cast<std::uint8_t>(next.edge), next.target);
        }
        return;
    }
    const LinearTable table = linear_table(node);
    // Places that were never used have null slots, as those of removed children do.
    for (std::size_t i = 0; i < table.capacity; ++i) {
        if (const Ref target = load_ref(table.slot_at(i))) visit(table.byte_at(i), target);
    }
}

}  // namespace graftd::trie::fractal
