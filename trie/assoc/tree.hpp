// Operations on immutable trees of untyped objects. Those that return a tree leave their argument as it
// was, and may throw std::bad_alloc.
#pragma once

#include <expected>
#include <string_view>

#include "trie/assoc/node.hpp"
#include "trie/fractal/function_ref.hpp"

namespace graftd::trie::assoc {

using ObjectTest = FunctionRef<bool(const void* object)>;

// The slot that holds the key's object, or null.
[[nodiscard]] const Object* find(const Node* root, const Indexer& indexer, KeyBytes key) noexcept;

// Stops, and returns false, when `proceed` does.
bool walk(const Node* root, ObjectTest proceed);

[[nodiscard]] Tree with(const Tree& tree, const Indexer& indexer, const Object& object);
// The key must be there.
[[nodiscard]] Tree without(const Tree& tree, const Indexer& indexer, KeyBytes key);
[[nodiscard]] Tree filtered(const Tree& tree, const Indexer& indexer, ObjectTest keep);

// What an audit counted.
struct Census {
    std::size_t nodes = 0;
    std::size_t shortcuts = 0;
    std::size_t root_shortcut = 0;  // its length in nibbles
};

// Checks every invariant, and names the first that is broken.
[[nodiscard]] std::expected<Census, std::string_view> audit(const Node* root, const Indexer& indexer);

}  // namespace graftd::trie::assoc
