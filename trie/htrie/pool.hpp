// Blocks of one size: a lock-free allocator with a cache and a hazard pointer for each seat.
//
// A seat is a handle's number. One thread at a time may use a given seat; different seats need no lock.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "trie/htrie/layout.hpp"

namespace graftd::trie::htrie {

using Seat = unsigned;

// What a pool keeps outside its region.
struct PoolState {
    BlockNumber used = 0;  // blocks above this have never been handed out
    BlockNumber first_free = no_block;
};

class Pool {
public:
    Pool(std::uint8_t* mapping, const Region& region, PoolState state, unsigned seats);
    ~Pool();
    Pool(const Pool&) = delete;
    Pool& operator=(const Pool&) = delete;

    [[nodiscard]] std::uint8_t* address(BlockNumber block) const noexcept {
        return blocks_ + (block - 1) * block_size_;
    }

    // Must precede a seat's other calls, and is the only one of them that uses the heap.
    void enter(Seat seat);
    // Hands back all that the seat holds and no reader can see.
    void leave(Seat seat) noexcept;

    // `no_block` if there is none.
    [[nodiscard]] BlockNumber allocate(Seat seat) noexcept;
    // For a block that no reader can have seen.
    void release(Seat seat, BlockNumber block) noexcept;
    // For an unlinked block: it is released once no hazard pointer names `guard`.
    void retire(Seat seat, BlockNumber block, BlockNumber guard) noexcept;

    // The block is safe only if the caller then finds it still linked, by a sequentially consistent load.
    void protect(Seat seat, BlockNumber block) noexcept { hazards_[seat].block.store(block); }
    // Release, so that the reads of the block come before its reuse by a thread that sees this store.
    void unprotect(Seat seat) noexcept { hazards_[seat].block.store(no_block, std::memory_order_release); }

    // The rest need every seat to be at rest.

    [[nodiscard]] PoolState state() const noexcept;
    // Free, cached and retired blocks. Nothing if the free list is broken.
    [[nodiscard]] std::optional<std::vector<BlockNumber>> idle_blocks() const;
    // Empties every seat and returns the parts of the region that have been written.
    [[nodiscard]] std::array<std::span<const std::uint8_t>, 2> settle() noexcept;

private:
    struct Local;
    // A line each, since every lookup writes its own.
    struct alignas(cache_line) Hazard {
        std::atomic<BlockNumber> block{no_block};
    };

    void refill(Local& local) noexcept;
    void reclaim(Seat seat) noexcept;
    void push_free(BlockNumber block) noexcept;
    BlockNumber pop_free() noexcept;

    std::uint8_t* blocks_;
    Link* free_links_;  // apart from the blocks, since a pop may read the link of a block just taken
    std::size_t block_size_;
    BlockNumber count_;
    std::vector<Hazard> hazards_;
    std::vector<std::unique_ptr<Local>> locals_;
    // One more than the highest seat ever entered, which spares reclaim() the rest. It is raised before that
    // seat can set a hazard pointer.
    std::atomic<Seat> seats_entered_{0};

    // The first free block, under a count of changes that keeps a stale pop from succeeding.
    alignas(cache_line) std::atomic<std::uint64_t> free_list_;
    std::atomic<BlockNumber> used_;
};

}  // namespace graftd::trie::htrie
