// Packing: moving the linear nodes of a large trie into depth-first order.
//
// The small nodes at the bottom are cold, and each would be a cache miss that waits for the last. Once a
// sub-trie's nodes lie together, a lookup fetches them all at once.
//
// Changes put their new nodes elsewhere and leave gaps, so the writer goes round and round the trie, a slab's
// worth of nodes at a time, at a pace set by its changes. Leaves and wide nodes stay where they are.
#pragma once

#include "trie/fractal/heap.hpp"
#include "trie/fractal/trie.hpp"

namespace graftd::trie::fractal {

// A slice moves about 700 nodes. At this pace about a thirtieth of the packs is gaps.
inline constexpr std::size_t churn_per_slice = 160;

// Packs the nodes that come next from `hand`, and moves the hand past them. Readers see no difference.
// Returns false at the end of a round, and if memory ran out.
bool pack_slice(Heap& heap, Ref root, bool has_readers, Hand& hand) noexcept;

}  // namespace graftd::trie::fractal
