// The nodes of an associative array.
//
// A node never changes once built. A change copies the path down to it and shares the rest, so every root
// is a complete version of the array. Readers follow plain pointers and touch no reference count.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "trie/assoc/index_key.hpp"

namespace graftd::trie::assoc {

inline constexpr unsigned fanout = 16;

using Object = std::shared_ptr<const void>;

// - A branch sits in the slot of its nibble. A leaf sits in any other, and no branch has its nibble.
// - No branch is so small that its objects would fit in this node. So 16 objects or fewer are one node.
// - A node with branches holds two nibbles or more: a run of levels that part nothing is its shortcut.
struct Node {
    [[nodiscard]] bool is_branch(unsigned slot) const noexcept { return ((branches >> slot) & 1U) != 0; }
    [[nodiscard]] bool is_leaf(unsigned slot) const noexcept { return slots[slot] && !is_branch(slot); }
    [[nodiscard]] const Node& branch(unsigned slot) const noexcept {
        return *static_cast<const Node*>(slots[slot].get());
    }

    std::vector<Nibble> shortcut;  // shared by all keys below, and skipped on the way in
    std::size_t size = 0;          // objects here and below
    unsigned branches = 0;         // a bit for each slot that holds a node
    // Nodes and objects are shared between versions, and go with the last version that has them.
    std::array<std::shared_ptr<const void>, fanout> slots;
};

// Null when empty.
using Tree = std::shared_ptr<const Node>;

}  // namespace graftd::trie::assoc
