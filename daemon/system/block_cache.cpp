#include "daemon/system/block_cache.hpp"

#include <malloc.h>

#include <algorithm>
#include <cstdlib>
#include <span>

namespace graftd::daemon {
namespace {

constinit thread_local BlockCache* threads_cache = nullptr;

// glibc's blocks hold this much more than a multiple of the step. Shelf n has those of n steps and a bit.
constexpr std::size_t odd_bytes = 8;

}  // namespace

BlockCache::BlockCache() noexcept {
    threads_cache = this;
}

BlockCache::~BlockCache() {
    threads_cache = nullptr;
    clear();
}

std::size_t BlockCache::steps_for(std::size_t size) noexcept {
    return size <= step ? 1 : (size - odd_bytes + step - 1) / step;
}

// A thread with no cache rounds up too, since one with a cache may release the block.
void* BlockCache::allocate(std::size_t size) noexcept {
    if (size > max_block_size) return std::malloc(size);
    BlockCache* const cache = threads_cache;
    const std::size_t steps = steps_for(size);
    if (cache == nullptr || cache->shelves_[steps].count == 0) return std::malloc(steps * step + odd_bytes);
    Shelf& shelf = cache->shelves_[steps];
    cache->bytes_ -= steps * step;
    return shelf.blocks[--shelf.count];
}

void BlockCache::release(void* block) noexcept {
    BlockCache* const cache = threads_cache;
    const std::size_t size = cache == nullptr ? 0 : ::malloc_usable_size(block);
    if (size < step + odd_bytes || size > max_block_size) return std::free(block);
    cache->shelve(block, (size - odd_bytes) / step);
}

void BlockCache::release(void* block, std::size_t size) noexcept {
    BlockCache* const cache = threads_cache;
    if (cache == nullptr || block == nullptr || size > max_block_size) return std::free(block);
    cache->shelve(block, steps_for(size));
}

void BlockCache::shelve(void* block, std::size_t steps) noexcept {
    // Starting afresh keeps sizes that are no longer asked for from holding the room for ever.
    if (bytes_ + steps * step > max_bytes) clear();
    Shelf& shelf = shelves_[steps];
    if (shelf.count == shelf.capacity && !shelf.grow()) return std::free(block);
    shelf.blocks[shelf.count++] = block;
    bytes_ += steps * step;
}

bool BlockCache::Shelf::grow() noexcept {
    constexpr std::uint32_t least_capacity = 16;
    const std::uint32_t wanted = std::max(least_capacity, 2 * capacity);
    void* const grown = std::realloc(static_cast<void*>(blocks), wanted * sizeof(void*));
    if (grown == nullptr) return false;
    blocks = static_cast<void**>(grown);
    capacity = wanted;
    return true;
}

void BlockCache::clear() noexcept {
    for (Shelf& shelf : shelves_) {
        for (void* const block : std::span{shelf.blocks, shelf.count}) std::free(block);
        std::free(static_cast<void*>(shelf.blocks));
        shelf = {};
    }
    bytes_ = 0;
}

}  // namespace graftd::daemon
