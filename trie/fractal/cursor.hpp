// Ordered access to a Fractal Trie: first, last, <, <=, >, >=, next and previous.
//
// A Cursor belongs to one thread. It is wait-free and never allocates, at the price of its size (11 KiB,
// of which it touches only what it uses): keep it on the stack. While the trie changes, keys still come
// in strict order, and none is missed that was stored throughout.
#pragma once

#include <array>

#include "trie/fractal/view.hpp"

namespace graftd::trie {

class Trie;

enum class Relation { less, less_equal, greater_equal, greater };

enum class PathMode {
    // A step starts from the nodes that the last one passed, so both must be under one ReadGuard, or have
    // invalidate_path() between them. Stepping along a path from an earlier guard aborts the program.
    cached,
    // Every step starts from the root, so the guard may be dropped between steps.
    uncached,
};

class Cursor {
public:
    struct Entry {
        Key key;  // held by the cursor until it moves
        Chain chain;
    };

    // A cursor starts on no key.
    explicit Cursor(View view) noexcept;
    // This one follows the trie from guard to guard. Readers must hold a guard during each call.
    explicit Cursor(const Trie& trie, PathMode mode = PathMode::cached) noexcept;

    // Each of these says whether there was a key to move to. If not, the cursor is left on no key.
    bool first() noexcept;
    bool last() noexcept;
    // Moves to the nearest stored key for which `stored RELATION key` holds.
    bool seek(Relation relation, Key key) noexcept;
    bool next() noexcept;
    bool previous() noexcept;

    explicit operator bool() const noexcept { return !chain_.empty(); }
    [[nodiscard]] Key key() const noexcept { return {key_.data(), key_size_}; }
    [[nodiscard]] Chain chain() const noexcept { return chain_; }

    // Forgets the path and keeps the key. A cursor made from a View needs a new one under each guard.
    void invalidate_path() noexcept { has_path_ = false; }
    void invalidate_path(View view) noexcept;

    // For range-based for.
    [[nodiscard]] Entry operator*() const noexcept { return {key(), chain_}; }
    Cursor& operator++() noexcept {
        next();
        return *this;
    }
    bool operator==(std::default_sentinel_t /*end*/) const noexcept { return chain_.empty(); }

private:
    enum class Direction { forward, backward };

    fractal::Ref restart() noexcept;
    void check_section() const noexcept;
    bool step(Direction direction) noexcept;
    bool enter(fractal::Ref ref, Direction direction) noexcept;
    bool advance(Direction direction) noexcept;
    [[nodiscard]] bool fits(fractal::Ref ref) const noexcept;
    bool take_edge() noexcept;
    void push(fractal::Ref node) noexcept;
    void extend_key(Key bytes) noexcept;

    const Trie* trie_ = nullptr;
    View view_;
    PathMode mode_ = PathMode::cached;
    bool has_path_ = false;
    std::uint64_t section_ = 0;  // the read-side section that view_ and the path come from
    Chain chain_;
    int edge_ = 0;  // taken out of the deepest node; for the nodes above it, the key says
    std::size_t depth_ = 0;
    std::size_t key_size_ = 0;
    std::array<std::uint8_t, max_key_size> key_;
    // Each node but the deepest takes at least one key byte, which bounds the path. The arrays are left
    // uninitialised so that making a cursor costs little.
    std::array<fractal::Ref, max_key_size + 1> nodes_;
    std::array<std::uint16_t, max_key_size + 1> key_sizes_;  // how much of the key leads to each node
};

}  // namespace graftd::trie
