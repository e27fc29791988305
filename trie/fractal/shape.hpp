// Which kind of node a set of children gets.
#pragma once

#include <optional>

#include "trie/fractal/node.hpp"

namespace graftd::trie::fractal {

// The most children that a new pool is given. Up to these, nearly every set of bytes has bits that split it
// into sub-nodes that fit (trie-pool-thresholds measures how nearly); a set that has none goes a size up.
inline constexpr std::size_t pool1d_limit = 48;
inline constexpr std::size_t pool2d_limit = 96;

// The longest lead that a linear node can have: it shares a cache line with the key words, and with the one
// slot of a 64-byte node or the second key word of a larger one.
inline constexpr std::size_t max_node_lead = cache_line - 2 * sizeof(Word);

struct PoolBits {
    unsigned first = 0;
    unsigned second = 0;
    std::size_t fullest = 0;  // the number of bytes in the fullest sub-node
};

// Minimax: the bit, or pair of bits, that leaves the fullest sub-node emptiest.
[[nodiscard]] PoolBits best_bit(std::span<const std::uint8_t> bytes) noexcept;
[[nodiscard]] PoolBits best_bit_pair(std::span<const std::uint8_t> bytes) noexcept;

struct Shape {
    Kind kind;
    PoolBits bits{};
};

// The smallest linear node with this many slots (children and own) and this lead, if there is one.
[[nodiscard]] std::optional<Kind> linear_kind(std::size_t slots, std::size_t lead) noexcept;

[[nodiscard]] Shape wide_shape(std::span<const std::uint8_t> bytes) noexcept;

// Whether a node left with `slots` in use should move to a smaller one. It waits until that would have room
// to spare, so that a count that wavers at a threshold does not copy the node each time.
[[nodiscard]] bool should_shrink(Ref node, std::size_t slots) noexcept;

}  // namespace graftd::trie::fractal
