#include "trie/fractal/node.hpp"

#include <algorithm>

namespace graftd::trie::fractal {
namespace {

// The lowest byte of at least `from` that may have a child, or after_all_edges.
Edge candidate_from(Ref node, Edge from) noexcept {
    if (node.is_wide()) {
        for (auto bit = static_cast<unsigned>(from); bit < byte_values; bit += word_bits - bit % word_bits) {
            const Word bits = load(metadata(node).children[bit / word_bits]) >> bit % word_bits;
            if (bits != 0) return static_cast<Edge>(bit) + std::countr_zero(bits);
        }
        return after_all_edges;
    }
    // Key bytes are in order of arrival, so all must be looked at. Filler repeats a real byte and cannot
    // change the result.
    Edge best = after_all_edges;
    for (std::size_t i = 0; i < key_words(node.kind()); ++i) {
        const Word word = load(words_of(node)[i]);
#pragma GCC unroll 8
        for (unsigned shift = 0; shift < word_bits; shift += byte_bits) {
            const Edge byte = static_cast<std::uint8_t>(word >> shift);
            best = std::min(best, byte >= from ? byte : after_all_edges);
        }
    }
    return best;
}

// The highest byte of at most `from` that may have a child, or own_edge.
Edge candidate_up_to(Ref node, Edge from) noexcept {
    if (node.is_wide()) {
        for (Edge bit = from; bit >= 0; bit -= bit % Edge{word_bits} + 1) {
            const Word bits = load(metadata(node).children[bit / word_bits])
                              << (word_bits - 1 - bit % word_bits);
            if (bits != 0) return bit - std::countl_zero(bits);
        }
        return own_edge;
    }
    Edge best = own_edge;
    for (std::size_t i = 0; i < key_words(node.kind()); ++i) {
        const Word word = load(words_of(node)[i]);
        for (unsigned shift = 0; shift < word_bits; shift += byte_bits) {
            const Edge byte = static_cast<std::uint8_t>(word >> shift);
            best = std::max(best, byte <= from ? byte : own_edge);
        }
    }
    return best;
}

}  // namespace

// A candidate may have no child: a removed one leaves its key byte, and a bitmap may be ahead of or behind
// the slots. Only the slot decides.
EdgeTarget branch_after(Ref node, Edge edge) noexcept {
    if (edge < own_edge) {
        if (const Ref value = own(node)) return {own_edge, value};
        edge = own_edge;
    }
    while ((edge = candidate_from(node, edge + 1)) != after_all_edges) {
        if (const Ref target = child(node, static_cast<std::uint8_t>(edge))) return {edge, target};
    }
    return {after_all_edges, Ref{}};
}

EdgeTarget branch_before(Ref node, Edge edge) noexcept {
    if (edge <= own_edge) return {before_all_edges, Ref{}};
    while ((edge = candidate_up_to(node, edge - 1)) != own_edge) {
        if (const Ref target = child(node, static_cast<std::uint8_t>(edge))) return {edge, target};
    }
    return {own_edge, own(node)};
}

}  // namespace graftd::trie::fractal
