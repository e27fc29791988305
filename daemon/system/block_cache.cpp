#include "daemon/system/block_cache.hpp"

#include <malloc.h>

#include <cstdlib>
#include <new>
#include <utility>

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

void* BlockCache::allocate(std::size_t size) noexcept {
    BlockCache* const cache = threads_cache;
    if (cache == nullptr || size > max_block_size) return std::malloc(size);

    const std::size_t shelf = size <= step ? 1 : (size - odd_bytes + step - 1) / step;
    Spare* const spare = cache->shelves_[shelf];
    if (spare == nullptr) return std::malloc(shelf * step + odd_bytes);
    cache->shelves_[shelf] = spare->next;
    cache->bytes_ -= shelf * step;
    return spare;
}

void BlockCache::release(void* block) noexcept {
    BlockCache* const cache = threads_cache;
    const std::size_t size = cache == nullptr ? 0 : ::malloc_usable_size(block);
    if (size < step + odd_bytes || size > max_block_size) return std::free(block);

    // Starting afresh keeps sizes that are no longer asked for from holding the room for ever.
    if (cache->bytes_ + size > max_bytes) cache->clear();
    const std::size_t shelf = (size - odd_bytes) / step;
    cache->shelves_[shelf] = new (block) Spare{cache->shelves_[shelf]};
    cache->bytes_ += shelf * step;
}

void BlockCache::clear() noexcept {
    for (Spare*& shelf : shelves_) {
        while (shelf != nullptr) std::free(std::exchange(shelf, shelf->next));
    }
    bytes_ = 0;
}

}  // namespace graftd::daemon
