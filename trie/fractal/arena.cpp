#include "trie/fractal/arena.hpp"

#include <algorithm>
#include <cstring>
#include <new>
#include <utility>

namespace graftd::trie::fractal {
namespace {

constexpr auto relaxed = std::memory_order_relaxed;

// Sizes go up in steps of 8 bytes as far as this, and from there in eight steps to each doubling.
// So rounding wastes at most an eighth of a larger block.
constexpr std::size_t finest_up_to = 256;
constexpr std::size_t steps_per_doubling = 8;

constexpr std::size_t step_at(std::size_t size) noexcept {
    const bool fine = size <= finest_up_to || size > Arena::largest_in_slab;
    return fine ? Arena::alignment : std::bit_floor(size - 1) / steps_per_doubling;
}

constexpr std::size_t class_of(std::size_t rounded_size) noexcept {
    if (rounded_size <= finest_up_to) return rounded_size / Arena::alignment - 1;
    const std::size_t floor = std::bit_floor(rounded_size - 1);
    const auto doublings = static_cast<std::size_t>(std::countr_zero(floor / finest_up_to));
    return finest_up_to / Arena::alignment + doublings * steps_per_doubling +
           (rounded_size - floor) / step_at(rounded_size) - 1;
}

// Makes a late reader fail loudly, and ThreadSanitizer see the free as a write.
void scribble([[maybe_unused]] void* address, [[maybe_unused]] std::size_t size) noexcept {
#ifndef NDEBUG
    constexpr int dead = 0xd2;
    std::memset(address, dead, size);
#endif
}

template <typename Item>
void join(Item*& list, Item& item) noexcept {
    item.previous = nullptr;
    item.next = std::exchange(list, &item);
    if (item.next != nullptr) item.next->previous = &item;
}

template <typename Item>
void leave(Item*& list, const Item& item) noexcept {
    (item.previous != nullptr ? item.previous->next : list) = item.next;
    if (item.next != nullptr) item.next->previous = item.previous;
}

}  // namespace

// Stands before a block that is too large for a slab. Through it the arena owns that block as it does the
// others, and a leak checker, which can follow no tagged pointer, sees that it does.
struct Arena::LargeBlock {
    LargeBlock* previous = nullptr;
    LargeBlock* next = nullptr;
};

// The first cache line of a slab. Where there is metadata, this is the entry of a node that cannot exist.
struct Arena::Slab {
    Slab* previous = nullptr;
    Slab* next = nullptr;
    void* free_blocks = nullptr;  // each holds the address of the next
    std::size_t untouched = 0;    // the offset from which no block has been handed out yet
    std::size_t blocks_in_use = 0;
    std::size_t block_size = 0;
    std::size_t size_class = 0;
    bool closed = false;  // off the list of slabs with room, although it has some

    // Slabs are aligned to their size, which is why a block needs no header.
    [[nodiscard]] static Slab& of(void* block) noexcept {
        return *reinterpret_cast<Slab*>(reinterpret_cast<std::uintptr_t>(block) & ~(Slabs::slab_size - 1));
    }

    [[nodiscard]] static Slab& make(std::uint8_t* memory, std::size_t size_class, std::size_t size) noexcept {
        static_assert(sizeof(Slab) <= cache_line);
        const bool of_nodes = size_class < node_classes;
        const bool with_metadata = of_nodes && size >= smallest_wide_node;
        const std::size_t header = with_metadata ? Slabs::slab_size / size * metadata_size : cache_line;
        unpoison(memory, header);
        // Both are powers of two, so the larger is a multiple of the node's size and keeps every node
        // aligned.
        const std::size_t first_block = of_nodes ? std::max(header, size) : header;
        return *new (memory) Slab{.untouched = first_block, .block_size = size, .size_class = size_class};
    }

    [[nodiscard]] bool full() const noexcept {
        return free_blocks == nullptr && untouched + block_size > Slabs::slab_size;
    }

    // Freed blocks go first, and the free list is never built ahead, so pages are not touched before they are
    // needed.
    [[nodiscard]] void* take() noexcept {
        ++blocks_in_use;
        const bool reused = free_blocks != nullptr;
        void* block = reused ? free_blocks : reinterpret_cast<std::uint8_t*>(this) + untouched;
        unpoison(block, block_size);
        if (reused) {
            free_blocks = *static_cast<void**>(block);
        } else {
            untouched += block_size;
        }
        return block;
    }

    // The link overwrites the start of the block, so no reader may still be able to reach it.
    void put(void* block) noexcept {
        --blocks_in_use;
        scribble(block, block_size);
        *static_cast<void**>(block) = std::exchange(free_blocks, block);
        poison(block, block_size);
    }
};

// Blocks can be left only if a tree could not be retired. Those in slabs go with their chunks.
Arena::~Arena() {
    while (large_blocks_ != nullptr) ::operator delete(std::exchange(large_blocks_, large_blocks_->next));
}

std::size_t Arena::rounded(std::size_t size) noexcept {
    const std::size_t step = step_at(size);
    return (std::max<std::size_t>(size, 1) + step - 1) & ~(step - 1);
}

void* Arena::allocate_node(std::size_t size) {
    static_assert(smallest_node << (node_classes - 1) == largest_in_slab);
    ask(size);
    return take_block(static_cast<std::size_t>(std::countr_zero(size / smallest_node)), size, Account::nodes);
}

void* Arena::allocate(std::size_t size, Account account) {
    static_assert(class_of(largest_in_slab) == other_classes - 1);
    size = rounded(size);
    ask(size);
    if (size <= largest_in_slab) return take_block(node_classes + class_of(size), size, account);

    auto* header = new (::operator new(sizeof(LargeBlock) + size)) LargeBlock;
    const std::scoped_lock lock{mutex_};
    join(large_blocks_, *header);
    large_bytes_ += sizeof(LargeBlock) + size;
    add(account, size);
    update_held();
    return header + 1;
}

std::uint8_t* Arena::allocate_pack(std::size_t count, std::size_t bytes) {
    ask(Slabs::slab_size);
    const std::scoped_lock lock{mutex_};
    std::uint8_t* memory = slabs_.take();
    unpoison(memory, cache_line);
    // The header and the gaps count as vacant from the start, and each node joins them as it is freed. So a
    // whole slab is vacant when the last one goes.
    new (memory) Slab{.blocks_in_use = count, .size_class = pack_class};
    add(Account::nodes, bytes);
    add(Account::vacant, Slabs::slab_size - bytes);
    update_held();
    return memory;
}

void Arena::free(std::span<const ArenaBlock> blocks) noexcept {
    if (blocks.empty()) return;
    const std::scoped_lock lock{mutex_};
    for (const ArenaBlock& block : blocks) {
        const std::size_t size = rounded(block.size);
        subtract(block.account, size);
        if (size > largest_in_slab) {
            LargeBlock* header = static_cast<LargeBlock*>(block.address) - 1;
            leave(large_blocks_, *header);
            ::operator delete(header);
            large_bytes_ -= sizeof(LargeBlock) + size;
        } else if (Slab::of(block.address).size_class == pack_class) {
            free_in_pack(block.address, size);
        } else {
            free_in_slab(block.address);
        }
    }
    update_held();
}

void Arena::count_as_retired(std::size_t node_bytes, std::size_t leaf_bytes) noexcept {
    const std::scoped_lock lock{mutex_};
    add(Account::retired, node_bytes + leaf_bytes);
    subtract(Account::nodes, node_bytes);
    subtract(Account::leaves, leaf_bytes);
}

void Arena::close_crowded_slabs() noexcept {
    const std::scoped_lock lock{mutex_};
    for (Slab*& list : slabs_with_room_) {
        // leave() keeps the slab's own links, so the walk can go on from one that has left.
        for (Slab* slab = list; slab != nullptr; slab = slab->next) {
            slab->closed = slab->blocks_in_use * slab->block_size >= Slabs::slab_size / 2;
            if (slab->closed) leave(list, *slab);
        }
    }
}

GroupMemory Arena::memory() const noexcept {
    const auto bytes = [&](Account account) { return accounts_[std::to_underlying(account)].load(relaxed); };
    return {.nodes = bytes(Account::nodes),
            .leaves = bytes(Account::leaves),
            .retired = bytes(Account::retired),
            .vacant = bytes(Account::vacant),
            .held = held_.load(relaxed)};
}

// Called before the lock is taken, so the user's function never runs under it.
void Arena::ask(std::size_t size) const {
    if (may_allocate_ && !may_allocate_(size)) throw std::bad_alloc{};
}

void* Arena::take_block(std::size_t size_class, std::size_t size, Account account) {
    const std::scoped_lock lock{mutex_};
    Slab*& list = slabs_with_room_[size_class];
    if (list == nullptr) {
        join(list, Slab::make(slabs_.take(), size_class, size));
        update_held();
    }
    void* block = list->take();
    if (list->full()) leave(list, *list);
    add(account, size);
    return block;
}

void Arena::free_in_slab(void* address) noexcept {
    Slab& slab = Slab::of(address);
    Slab*& list = slabs_with_room_[slab.size_class];
    // Either way the slab was off its list. This is asked before put(), which ends its being full.
    if (std::exchange(slab.closed, false) || slab.full()) join(list, slab);
    slab.put(address);
    if (slab.blocks_in_use == 0) {
        leave(list, slab);
        slabs_.give_back(reinterpret_cast<std::uint8_t*>(&slab));
    }
}

// The gap is not reused: a stranger there would be far from its parent, and would keep the pack alive.
void Arena::free_in_pack(void* node, std::size_t size) noexcept {
    Slab& pack = Slab::of(node);
    scribble(node, size);
    poison(node, size);
    add(Account::vacant, size);
    if (--pack.blocks_in_use == 0) {
        subtract(Account::vacant, Slabs::slab_size);
        slabs_.give_back(reinterpret_cast<std::uint8_t*>(&pack));
    }
}

// The lock orders the writers, so no atomic addition is needed. Relaxed, as nothing is published through
// these figures; memory() may see one account changed and not yet the other.
void Arena::add(Account account, std::size_t bytes) noexcept {
    std::atomic<std::size_t>& total = accounts_[std::to_underlying(account)];
    total.store(total.load(relaxed) + bytes, relaxed);
}

void Arena::subtract(Account account, std::size_t bytes) noexcept {
    add(account, -bytes);
}

void Arena::update_held() noexcept {
    held_.store(slabs_.held() + large_bytes_, relaxed);
}

}  // namespace graftd::trie::fractal
