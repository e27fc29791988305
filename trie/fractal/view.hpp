// Read access to a Fractal Trie, or to the part of one under a prefix.
//
// A View is one word. Its lookups are wait-free and never allocate, and their keys are relative to its
// prefix. It dies with the ReadGuard that it was taken under (the writer's, with its next change).
// In a debug build it has a second word, by which it and its chains abort if they are used after that guard.
//
// A View is fixed to the version that it was taken from, as far as edits go, and as far as grafts, swaps
// and detaches at or above its prefix go: all its lookups see such a change, or none does. Changes made
// in place, one key at a time, may show through.
#pragma once

#include "trie/fractal/leaf.hpp"

namespace graftd::trie {

class Cursor;

class View {
public:
    // A stored key that is a prefix of the key asked for (or all of it). The chain is empty if none is.
    struct Prefix {
        std::size_t size = 0;
        Chain chain;
    };

    View() noexcept = default;  // of nothing
    explicit View(fractal::Ref root, rcu::SectionStamp stamp = {}) noexcept : stamp_{stamp}, root_{root} {}

    [[nodiscard]] bool empty() const noexcept { return !root_; }

    // The keys that begin with `prefix`, without it.
    [[nodiscard]] View below(Key prefix) const noexcept;

    [[nodiscard]] Chain find(Key key) const noexcept;

    // Sets `found[i]` to `find(keys[i])`, taking the lookups in turns so that their cache misses overlap.
    void find(std::span<const Key> keys, std::span<Chain> found) const noexcept;

    [[nodiscard]] Prefix longest_prefix(Key key) const noexcept;

    // Calls `visit(size, chain)` for each stored prefix of `key`, shortest first, `key` itself included.
    // Returns longest_match(key).
    std::size_t for_each_prefix(Key key, FunctionRef<void(std::size_t, Chain)> visit) const;

    // The most leading bytes that `key` has in common with any stored key.
    [[nodiscard]] std::size_t longest_match(Key key) const noexcept;

    // `for (const auto& [key, chain] : view)` goes through the keys in order. Cursor does the rest.
    [[nodiscard]] Cursor begin() const noexcept;
    [[nodiscard]] static std::default_sentinel_t end() noexcept { return {}; }

    [[nodiscard]] fractal::Ref root() const noexcept {
        stamp_.check();
        return root_;
    }

private:
    friend Cursor;

    [[no_unique_address]] rcu::SectionStamp stamp_;
    fractal::Ref root_{};
};

#ifndef GRAFTD_TRIE_CHECK_SECTIONS
static_assert(sizeof(View) == sizeof(void*));
#endif

}  // namespace graftd::trie
