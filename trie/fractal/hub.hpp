// Hubs: nodes that are pigeons for the many keys below them, though they have few children.
//
// Passing a pigeon is one load, where a linear node takes a search and then a load that depends on it. Most
// of a lookup's steps are through the few nodes at the top, so making those pigeons buys much speed with
// little memory. No node counts its keys, as every change would then write all the way up: a writer looks
// along the path of an insertion now and then.
#pragma once

#include "trie/fractal/trie.hpp"

namespace graftd::trie::fractal {

inline constexpr std::size_t insertions_per_hub_check = 128;

// Whether a pigeon still has enough keys below it to stay one, however few its children. Takes bounded time.
[[nodiscard]] bool is_hub(Ref node) noexcept;

// For a node with so many keys and hubs below it, in a trie that is built from the bottom.
[[nodiscard]] bool deserves_hub(std::size_t keys, std::size_t hubs) noexcept;

// Makes a hub of the highest node on the path of `key` that deserves it, if memory allows.
void promote_hub(Writer& writer, Key key) noexcept;

}  // namespace graftd::trie::fractal
