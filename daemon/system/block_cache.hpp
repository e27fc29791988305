// Keeps the blocks that a thread has just freed, for its next allocations.
//
// A miss makes some forty allocations, and a batch of misses frees them together. malloc keeps only seven
// blocks of a size for a thread, and none as large as a coroutine's frame. Every block here is malloc's own,
// so any thread may free it, with or without a cache.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace graftd::daemon {

class BlockCache {
public:
    static constexpr std::size_t max_block_size = 8192;
    static constexpr std::size_t max_bytes = std::size_t{2} << 20;

    // It serves the calling thread for as long as it lives.
    BlockCache() noexcept;
    ~BlockCache();
    BlockCache(const BlockCache&) = delete;
    BlockCache& operator=(const BlockCache&) = delete;

    // Null if memory has run out.
    [[nodiscard]] static void* allocate(std::size_t size) noexcept;
    static void release(void* block) noexcept;
    // With the size that it was allocated for, which spares a look at malloc's header.
    static void release(void* block, std::size_t size) noexcept;

    [[nodiscard]] std::size_t bytes() const noexcept { return bytes_; }

private:
    static constexpr std::size_t step = 16;

    // Blocks of one size. They are not linked through their own bytes, which have often left the processor's
    // cache: reading them would stall an allocation, where the caller's first write does not.
    struct Shelf {
        void** blocks = nullptr;
        std::uint32_t count = 0;
        std::uint32_t capacity = 0;

        [[nodiscard]] bool grow() noexcept;
    };

    [[nodiscard]] static std::size_t steps_for(std::size_t size) noexcept;
    void shelve(void* block, std::size_t steps) noexcept;
    void clear() noexcept;

    std::array<Shelf, max_block_size / step + 1> shelves_{};
    std::size_t bytes_ = 0;
};

}  // namespace graftd::daemon
