// What stands behind a Group: its arena, and the freeing of what its tries let go, at once or after a grace
// period. Every member may be called from any thread.
#pragma once

#include "trie/fractal/arena.hpp"
#include "trie/fractal/ref.hpp"
#include "trie/rcu.hpp"

namespace graftd::trie::fractal {

// A list of blocks to free later. Readers may still be using the blocks, so it cannot be threaded through
// them: it is allocated before a change is published, and then retiring cannot fail.
struct Receipt;

// It is its own Deferred, so it has one grace period running at a time and starting one allocates nothing.
// What is retired meanwhile waits for the next.
class Heap : public std::enable_shared_from_this<Heap>, private rcu::Deferred {
public:
    explicit Heap(GroupOptions options);

    [[nodiscard]] Arena& arena() noexcept { return arena_; }
    [[nodiscard]] std::optional<std::size_t> key_size() const noexcept { return key_size_; }

    // Once begun, packing goes on while there are packs, as nothing else recovers their gaps.
    [[nodiscard]] bool wants_packing() const noexcept;

    // Frees just the blocks named, not what they point to.
    void free(std::span<const Ref> blocks) noexcept;
    void free_tree(Ref root) noexcept;

    // Puts a receipt for `blocks` in front of `others`. Throws std::bad_alloc.
    [[nodiscard]] Receipt* write_receipt(std::span<const Ref> blocks, Receipt* others = nullptr);

    // Each takes a list of receipts, which may be empty.
    void retire(Receipt* receipts) noexcept;   // frees the blocks after a grace period
    void redeem(Receipt* receipts) noexcept;   // frees them now
    void discard(Receipt* receipts) noexcept;  // keeps them

    void retire_tree(Ref root) noexcept;

    // Waits until all that was retired before the call is freed.
    void reclaim() noexcept;

private:
    void enqueue(Receipt* first, Receipt* last) noexcept;
    void start_grace_period() noexcept;
    void end_grace_period() noexcept;
    void keep_within_limit() noexcept;

    const std::optional<std::size_t> key_size_;
    const std::size_t retired_limit_;
    const std::size_t pack_from_;
    Arena arena_;
    std::atomic<std::size_t> retired_trees_ = 0;

    // Guards the three below. It is never held while blocks are freed or a grace period is awaited.
    std::mutex mutex_;
    Receipt* waiting_ = nullptr;        // for a grace period to start
    Receipt* in_grace_ = nullptr;       // for the current one to end
    std::shared_ptr<Heap> keep_alive_;  // set while a grace period runs
};

}  // namespace graftd::trie::fractal
