#include "trie/fractal/slabs.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cassert>
#include <new>
#include <utility>

#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#endif

namespace graftd::trie::fractal {
namespace {

// One word has a bit for each slab, and a chunk is one huge page where pages are 4 KiB.
constexpr std::size_t slabs_per_chunk = 64;
constexpr std::size_t chunk_size = slabs_per_chunk * Slabs::slab_size;
constexpr std::uint64_t all_slabs = ~std::uint64_t{0};

// A huge page is resident as a whole. So an arena's chunks become huge pages only once they are full, and
// only from this many on. In a large arena a fresh chunk is a small share, and is a huge page from the start.
constexpr std::size_t small_chunks = 2;
constexpr std::size_t large_chunks = 8;
// Idle slabs that may stay: this many, a share of those taken, and the rest of a fresh huge page.
constexpr std::size_t spare_slabs = 8;
constexpr std::size_t taken_per_spare = 64;

constexpr int collapse_now = 25;  // MADV_COLLAPSE, of Linux 6.1; older kernels refuse it, harmlessly

// mmap aligns only to a page, so this maps twice the size and trims both ends.
std::uint8_t* map_aligned_chunk() {
    void* mapped = mmap(nullptr, 2 * chunk_size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapped == MAP_FAILED) throw std::bad_alloc{};
    const std::size_t before = -reinterpret_cast<std::uintptr_t>(mapped) % chunk_size;
    std::uint8_t* base = static_cast<std::uint8_t*>(mapped) + before;
    if (before > 0) munmap(mapped, before);
    munmap(base + chunk_size, chunk_size - before);
    poison(base, chunk_size);
    return base;
}

void unmap_chunk(std::uint8_t* base) noexcept {
    // Poison outlives a mapping, and would be blamed on the next one at this address.
    unpoison(base, chunk_size);
    munmap(base, chunk_size);
}

void drop_pages(std::uint8_t* base, std::uint64_t slabs) noexcept {
    while (slabs != 0) {
        const int first = std::countr_zero(slabs);
        const int count = std::countr_one(slabs >> first);
        madvise(base + first * Slabs::slab_size, count * Slabs::slab_size, MADV_DONTNEED);
        slabs &= slabs + (std::uint64_t{1} << first);  // the carry clears the run
    }
}

}  // namespace

void poison([[maybe_unused]] const void* address, [[maybe_unused]] std::size_t size) noexcept {
#ifdef ASAN_POISON_MEMORY_REGION
    ASAN_POISON_MEMORY_REGION(address, size);
#endif
}

void unpoison([[maybe_unused]] const void* address, [[maybe_unused]] std::size_t size) noexcept {
#ifdef ASAN_UNPOISON_MEMORY_REGION
    ASAN_UNPOISON_MEMORY_REGION(address, size);
#endif
}

Slabs::Slabs() : Slabs{static_cast<std::size_t>(sysconf(_SC_PAGESIZE))} {}

Slabs::Slabs(std::size_t page_size) : slabs_per_page_{std::max(page_size / slab_size, std::size_t{1})} {
    assert(std::has_single_bit(page_size) && page_size < chunk_size);
}

Slabs::~Slabs() {
    for (const Chunk& chunk : chunks_) unmap_chunk(chunk.base);
}

std::uint8_t* Slabs::take() {
    Chunk& chunk = chunk_with_room();
    // A slab that still has its pages comes first: it costs no page fault and adds nothing to what is held.
    const std::uint64_t idle = chunk.resident & ~chunk.taken;
    const int index = std::countr_zero(idle != 0 ? idle : ~chunk.taken);
    set_taken(chunk, chunk.taken | std::uint64_t{1} << index);
    chunk.resident |= whole_pages(chunk.taken);
    ++taken_;
    if (idle == 0) resident_ += slabs_per_page_;
    return chunk.base + index * slab_size;
}

void Slabs::give_back(std::uint8_t* slab) noexcept {
    poison(slab, slab_size);
    Chunk& chunk = *std::prev(std::ranges::upper_bound(chunks_, slab, {}, &Chunk::base));
    const std::size_t index = static_cast<std::size_t>(slab - chunk.base) / slab_size;
    set_taken(chunk, chunk.taken & ~(std::uint64_t{1} << index));
    --taken_;

    // Without some slack, a trie that wavers around a slab's boundary would make a system call each time.
    const bool large = taken_ >= large_chunks * slabs_per_chunk;
    const std::size_t allowed = spare_slabs + taken_ / taken_per_spare + (large ? slabs_per_chunk : 0);
    if (resident_ - pinned_ > allowed) release_idle();
}

Slabs::Chunk& Slabs::chunk_with_room() {
    // A chunk's taken slabs are among its resident ones, so it has an idle one exactly if the two masks
    // differ. The lowest address wins, which lets the higher chunks empty.
    const bool any_idle = resident_ > taken_;
    const auto found = std::ranges::find_if(
        chunks_, [&](const Chunk& chunk) { return chunk.taken != (any_idle ? chunk.resident : all_slabs); });
    return found != chunks_.end() ? *found : map_chunk();
}

Slabs::Chunk& Slabs::map_chunk() {
    // Before the mapping is made, so that the insertion cannot fail and leak it.
    if (chunks_.size() == chunks_.capacity()) chunks_.reserve(2 * chunks_.size() + 1);
    const bool huge = chunks_.size() >= large_chunks;
    const Chunk fresh{
        .base = map_aligned_chunk(), .taken = 0, .resident = huge ? all_slabs : 0, .huge = huge};
    madvise(fresh.base, chunk_size, huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
    if (huge) resident_ += slabs_per_chunk;
    if (chunks_.size() >= small_chunks) {
        // The other chunks are full, so huge pages cost them nothing. The first ones hold the top of the
        // trie, which every lookup reads: those do not wait for the kernel's background scan.
        for (Chunk& full : chunks_) {
            if (std::exchange(full.huge, true)) continue;
            madvise(full.base, chunk_size, MADV_HUGEPAGE);
            if (chunks_.size() <= large_chunks) madvise(full.base, chunk_size, collapse_now);
        }
    }
    return *chunks_.insert(std::ranges::upper_bound(chunks_, fresh.base, {}, &Chunk::base), fresh);
}

void Slabs::set_taken(Chunk& chunk, std::uint64_t taken) noexcept {
    pinned_ -= static_cast<std::size_t>(std::popcount(whole_pages(chunk.taken)));
    pinned_ += static_cast<std::size_t>(std::popcount(whole_pages(taken)));
    chunk.taken = taken;
}

// Every slab of the pages that `slabs` lie on.
// A page larger than a slab comes and goes as a whole, so its slabs are resident together.
std::uint64_t Slabs::whole_pages(std::uint64_t slabs) const noexcept {
    if (slabs_per_page_ == 1) return slabs;
    for (std::uint64_t page = all_slabs >> (slabs_per_chunk - slabs_per_page_); page != 0;
         page <<= slabs_per_page_) {
        if ((slabs & page) != 0) slabs |= page;
    }
    return slabs;
}

void Slabs::release_idle() noexcept {
    for (Chunk& chunk : chunks_) {
        const std::uint64_t idle = chunk.resident & ~whole_pages(chunk.taken);
        if (chunk.taken == 0) {
            unmap_chunk(chunk.base);
        } else if (idle != 0) {
            // Otherwise the kernel would fill the holes again to make a huge page.
            if (std::exchange(chunk.huge, false)) madvise(chunk.base, chunk_size, MADV_NOHUGEPAGE);
            drop_pages(chunk.base, idle);
        }
        chunk.resident &= ~idle;
        resident_ -= static_cast<std::size_t>(std::popcount(idle));
    }
    std::erase_if(chunks_, [](const Chunk& chunk) { return chunk.taken == 0; });
}

}  // namespace graftd::trie::fractal
