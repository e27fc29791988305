// The memory that a family of Fractal Tries shares. Sub-tries move only between tries of one group.
//
// A Group is a handle: copies name the same group, which lasts as long as any copy or any of its tries.
// Every member may be called from any thread, and each trie of a group may have a writer of its own.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>

namespace graftd::trie {

namespace fractal {
class Heap;
}

struct GroupOptions {
    // If set, every key has this size, and graft, swap and detach work only at the root.
    std::optional<std::size_t> key_size;
    // A writer that finds more bytes than this retired waits for a grace period itself, unless it is inside
    // a ReadGuard. So no reader may wait, inside its guard, for a lock that a writer holds.
    std::size_t retired_limit = std::size_t{4} << 20;
    // Once the nodes take this many bytes, writers move each sub-trie's nodes together as they go, which
    // saves lookups most of their cache misses. A smaller index fits the processor's caches as it is.
    std::size_t pack_from = std::size_t{4} << 20;
    // If set, is asked before each allocation, from any writer's thread. A refusal is a std::bad_alloc.
    std::function<bool(std::size_t bytes)> may_allocate;
};

// In bytes, rounded up to size classes as the allocator does.
struct GroupMemory {
    std::size_t nodes = 0;    // the index, with the bookkeeping of open edits
    std::size_t leaves = 0;   // values, key tails and their 4-byte headers
    std::size_t retired = 0;  // removed, and waiting for a grace period
    std::size_t vacant = 0;   // gaps between packed nodes, of no use until their neighbours move on
    std::size_t held = 0;     // taken from the system: all of the above, and the gaps between

    [[nodiscard]] std::size_t live() const noexcept { return nodes + leaves; }
    [[nodiscard]] std::size_t in_use() const noexcept { return live() + retired + vacant; }
};

class Group {
public:
    explicit Group(GroupOptions options = {});

    // A few plain loads. A whole trie that was dropped counts as live until it has been freed.
    [[nodiscard]] GroupMemory memory() const noexcept;

    // Waits until all that was retired before the call is freed. Not inside a ReadGuard.
    void reclaim() const noexcept;

    bool operator==(const Group&) const = default;

    [[nodiscard]] fractal::Heap& heap() const noexcept { return *heap_; }

private:
    std::shared_ptr<fractal::Heap> heap_;
};

}  // namespace graftd::trie
