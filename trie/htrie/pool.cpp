#include "trie/htrie/pool.hpp"

#include <algorithm>
#include <cassert>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

namespace graftd::trie::htrie {
namespace {

// The spare blocks that the layout sets aside for each handle follow from these.
constexpr BlockNumber refill_size = 4;
constexpr std::size_t cache_size = 24;
constexpr std::size_t reclaim_threshold = 16;

// Lets AddressSanitizer catch the use of a free block.
void set_usable([[maybe_unused]] std::uint8_t* bytes, [[maybe_unused]] std::size_t size,
                [[maybe_unused]] bool usable) noexcept {
#ifdef __SANITIZE_ADDRESS__
    (usable ? __asan_unpoison_memory_region : __asan_poison_memory_region)(bytes, size);
#endif
}

// Every change of the list raises the count in the upper half. Without it, a pop could succeed with a stale
// successor after its block had been taken and put back (the ABA problem).
constexpr std::uint64_t with_first(std::uint64_t free_list, BlockNumber first) noexcept {
    constexpr unsigned block_bits = 32;
    return (((free_list >> block_bits) + 1) << block_bits) | first;
}

}  // namespace

// Only the thread in the seat touches this. It outlives the handle, so blocks that a reader still held when
// the handle left are reclaimed by the seat's next user.
struct alignas(cache_line) Pool::Local {
    struct Retired {
        BlockNumber block;
        BlockNumber guard;
    };

    std::size_t cached = 0;
    std::array<BlockNumber, cache_size> cache{};
    std::vector<Retired> retired;
};

Pool::Pool(std::uint8_t* mapping, const Region& region, PoolState state, unsigned seats)
    : blocks_{mapping + region.blocks_at},
      free_links_{reinterpret_cast<Link*>(mapping + region.free_links_at)},
      block_size_{region.block_size},
      count_{static_cast<BlockNumber>(region.count)},
      hazards_(seats),
      locals_(seats),
      free_list_{state.first_free},
      used_{state.used} {}

Pool::~Pool() {
    set_usable(blocks_, used_ * block_size_, true);
}

void Pool::enter(Seat seat) {
    if (locals_[seat]) return;
    auto local = std::make_unique<Local>();
    // A hazard pointer holds back one chain at most.
    local->retired.reserve(hazards_.size() * max_chain + reclaim_threshold);
    locals_[seat] = std::move(local);

    Seat entered = seats_entered_.load();
    while (entered <= seat && !seats_entered_.compare_exchange_weak(entered, seat + 1)) {
    }
}

void Pool::leave(Seat seat) noexcept {
    if (!locals_[seat]) return;
    reclaim(seat);
    Local& local = *locals_[seat];
    while (local.cached != 0) push_free(local.cache[--local.cached]);
}

BlockNumber Pool::allocate(Seat seat) noexcept {
    Local& local = *locals_[seat];
    if (local.cached == 0) refill(local);
    if (local.cached == 0) reclaim(seat);
    if (local.cached == 0) return no_block;

    const BlockNumber block = local.cache[--local.cached];
    set_usable(address(block), block_size_, true);
    return block;
}

void Pool::release(Seat seat, BlockNumber block) noexcept {
    set_usable(address(block), block_size_, false);
    Local& local = *locals_[seat];
    if (local.cached < cache_size) {
        local.cache[local.cached++] = block;
    } else {
        push_free(block);
    }
}

void Pool::retire(Seat seat, BlockNumber block, BlockNumber guard) noexcept {
    auto& retired = locals_[seat]->retired;
    // enter() reserved for the most that hazard pointers can hold back, so this never allocates.
    assert(retired.size() < retired.capacity());
    retired.push_back({block, guard});
    if (retired.size() >= reclaim_threshold) reclaim(seat);
}

void Pool::refill(Local& local) noexcept {
    while (local.cached < refill_size) {
        const BlockNumber block = pop_free();
        if (block == no_block) break;
        local.cache[local.cached++] = block;
    }
    if (local.cached != 0) return;

    // Untouched blocks come after the free list, so that the resident pages and the part of the file to be
    // written stay few. Relaxed, as nobody has written to them.
    BlockNumber used = used_.load(std::memory_order_relaxed);
    BlockNumber taken = 0;
    do {
        taken = std::min(refill_size, count_ - used);
    } while (!used_.compare_exchange_weak(used, used + taken, std::memory_order_relaxed));
    for (; taken != 0; --taken) local.cache[local.cached++] = used + taken;
}

void Pool::reclaim(Seat seat) noexcept {
    // Every retired block was unlinked before this scan. A hazard pointer that is set too late to be seen
    // here fails its owner's check of the link.
    std::array<BlockNumber, max_handles> seen;
    std::size_t seen_count = 0;
    for (const Hazard& hazard : std::span{hazards_}.first(seats_entered_.load())) {
        if (const BlockNumber block = hazard.block.load(); block != no_block) seen[seen_count++] = block;
    }
    const auto in_use = std::span{seen}.first(seen_count);

    std::erase_if(locals_[seat]->retired, [&](const Local::Retired& retired) {
        if (std::ranges::find(in_use, retired.guard) != in_use.end()) return false;
        release(seat, retired.block);
        return true;
    });
}

void Pool::push_free(BlockNumber block) noexcept {
    std::uint64_t list = free_list_.load();
    do {
        // Relaxed: the exchange publishes the link, and the last use of the block with it.
        free_links_[block - 1].store(static_cast<BlockNumber>(list), std::memory_order_relaxed);
    } while (!free_list_.compare_exchange_weak(list, with_first(list, block)));
}

BlockNumber Pool::pop_free() noexcept {
    std::uint64_t list = free_list_.load();
    while (const auto first = static_cast<BlockNumber>(list)) {
        // Another thread may have taken `first` by now. Then this is stale, and the count fails the exchange.
        const BlockNumber second = free_links_[first - 1].load(std::memory_order_relaxed);
        if (free_list_.compare_exchange_weak(list, with_first(list, second))) return first;
    }
    return no_block;
}

PoolState Pool::state() const noexcept {
    return {.used = used_, .first_free = static_cast<BlockNumber>(free_list_)};
}

std::optional<std::vector<BlockNumber>> Pool::idle_blocks() const {
    const auto [used, first_free] = state();
    std::vector<BlockNumber> idle;
    for (BlockNumber block = first_free; block != no_block; block = free_links_[block - 1]) {
        // The list may come from a file, so it may point anywhere or form a loop.
        if (block > used || idle.size() == used) return std::nullopt;
        idle.push_back(block);
    }
    for (const auto& local : locals_) {
        if (!local) continue;
        for (const BlockNumber block : std::span{local->cache}.first(local->cached)) idle.push_back(block);
        for (const Local::Retired& retired : local->retired) idle.push_back(retired.block);
    }
    return idle;
}

std::array<std::span<const std::uint8_t>, 2> Pool::settle() noexcept {
    // With no hazard pointer set, this puts every idle block on the free list, which is all that a file
    // keeps.
    for (Seat seat = 0; seat < locals_.size(); ++seat) leave(seat);
    const std::size_t used = used_;
    set_usable(blocks_, used * block_size_, true);
    return {{{blocks_, used * block_size_},
             {reinterpret_cast<const std::uint8_t*>(free_links_), used * sizeof(Link)}}};
}

}  // namespace graftd::trie::htrie
