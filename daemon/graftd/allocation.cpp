// Sends the daemon's allocations through each thread's BlockCache. The array and nothrow forms call these.
#include <new>

#include "daemon/system/block_cache.hpp"

void* operator new(std::size_t size) {
    void* const block = graftd::daemon::BlockCache::allocate(size);
    if (block == nullptr) throw std::bad_alloc{};
    return block;
}

void operator delete(void* block) noexcept {
    graftd::daemon::BlockCache::release(block);
}

void operator delete(void* block, std::size_t size) noexcept {
    graftd::daemon::BlockCache::release(block, size);
}
