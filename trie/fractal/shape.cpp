#include "trie/fractal/shape.hpp"

#include <algorithm>

#include "trie/fractal/leaf_block.hpp"

namespace graftd::trie::fractal {
namespace {

PoolBits split(std::span<const std::uint8_t> bytes, unsigned first, unsigned second) noexcept {
    // With the same bit twice, only two of these are used, which is the split of a 1D pool.
    std::array<std::size_t, 4> sizes{};
    for (const std::uint8_t byte : bytes) ++sizes[(byte >> first & 1U) | (byte >> second & 1U) << 1U];
    return {first, second, std::ranges::max(sizes)};
}

void keep_better(PoolBits& best, const PoolBits& candidate) noexcept {
    if (candidate.fullest < best.fullest) best = candidate;
}

}  // namespace

PoolBits best_bit(std::span<const std::uint8_t> bytes) noexcept {
    PoolBits best{.fullest = byte_values + 1};
    for (unsigned bit = 0; bit < byte_bits; ++bit) keep_better(best, split(bytes, bit, bit));
    return best;
}

PoolBits best_bit_pair(std::span<const std::uint8_t> bytes) noexcept {
    PoolBits best{.fullest = byte_values + 1};
    for (unsigned second = 1; second < byte_bits; ++second) {
        for (unsigned first = 0; first < second; ++first) keep_better(best, split(bytes, first, second));
    }
    return best;
}

std::optional<Kind> linear_kind(std::size_t slots, std::size_t lead) noexcept {
    for (const Kind kind :
         {Kind::linear16, Kind::linear32, Kind::linear64, Kind::linear128, Kind::linear256}) {
        const std::size_t head = round_up(lead, sizeof(Word)) + key_words(kind) * sizeof(Word);
        // The lead and the key words must share the first line: that is what holds a step to two lines.
        if (head <= cache_line && head + slots * sizeof(Word) <= node_size(kind)) return kind;
    }
    return std::nullopt;
}

Shape wide_shape(std::span<const std::uint8_t> bytes) noexcept {
    if (bytes.size() <= pool1d_limit) {
        const PoolBits bits = best_bit(bytes);
        if (bits.fullest <= sub_node_capacity) return {Kind::pool1d, bits};
    }
    if (bytes.size() <= pool2d_limit) {
        const PoolBits bits = best_bit_pair(bytes);
        if (bits.fullest <= sub_node_capacity) return {Kind::pool2d, bits};
    }
    return {Kind::pigeon};
}

bool should_shrink(Ref node, std::size_t slots) noexcept {
    // The smaller node must have room for a quarter more, and for at least one.
    constexpr std::size_t slots_per_spare = 4;
    const std::size_t with_spare = slots + std::max<std::size_t>(1, slots / slots_per_spare);
    switch (node.kind()) {
        case Kind::pigeon: return with_spare <= pool2d_limit;
        case Kind::pool2d: return with_spare <= pool1d_limit;
        default: return linear_kind(with_spare, node.lead_size()).value_or(node.kind()) < node.kind();
    }
}

}  // namespace graftd::trie::fractal
