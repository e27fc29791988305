// The layout of the block behind a leaf or a chain: [room for the key's tail][Leaf][value].
//
// A chain's block is a leaf's whose value is the addresses of the real leaves. So leaves hold no links and
// never change, and a reader's chain is a snapshot.
#pragma once

#include <algorithm>
#include <new>

#include "trie/fractal/arena.hpp"
#include "trie/fractal/leaf.hpp"

namespace graftd::trie::fractal {

[[nodiscard]] constexpr std::size_t round_up(std::size_t size, std::size_t unit) noexcept {
    return (size + unit - 1) / unit * unit;
}

struct LeafBlock {
    static constexpr std::size_t unit = sizeof(Leaf);

    // The padding goes in front, so the value ends with the block. That is what aligns a value to 8 bytes if
    // its size is a multiple of 8.
    [[nodiscard]] static std::size_t size_for(std::size_t tail, std::size_t value) noexcept {
        return round_up(tail + sizeof(Leaf) + round_up(value, unit), Arena::alignment);
    }

    // Keeps as much of the end of `key` as there is room for: the spare bytes may let the leaf hang higher.
    static Leaf& make(void* memory, std::size_t size, Key key, std::size_t value_size) noexcept {
        const std::size_t room = size - sizeof(Leaf) - round_up(value_size, unit);
        const Key kept = key.last(std::min(room, key.size()));
        auto* start = static_cast<std::uint8_t*>(memory);
        std::ranges::copy(kept, std::fill_n(start, room - kept.size(), 0));

        Leaf& leaf = *new (start + room) Leaf;
        // The masks drop nothing, as callers keep within the limits. They show the compiler that the fields
        // are wide enough.
        constexpr std::uint32_t size_mask = 2 * max_value_size - 1;
        leaf.size_ = value_size & size_mask;
        leaf.tail_words_ = room / unit & Ref::max_lead;
        return leaf;
    }

    [[nodiscard]] static const Leaf& of(Ref value) noexcept {
        return *reinterpret_cast<const Leaf*>(value.address());
    }

    // The bytes before the header, which may be more than the lead of any Ref to it.
    [[nodiscard]] static std::size_t room(Ref value) noexcept { return of(value).tail_words_ * unit; }

    [[nodiscard]] static std::size_t size(Ref value) noexcept {
        return size_for(room(value), of(value).size());
    }
};

}  // namespace graftd::trie::fractal
