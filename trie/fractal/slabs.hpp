// Takes memory from the system in 2 MiB chunks, deals it out in slabs, and gives back what lies idle.
//
// Not thread-safe: the Arena's lock covers it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace graftd::trie::fractal {

// Under AddressSanitizer, makes touching the memory an error, or allows it again.
void poison(const void* address, std::size_t size) noexcept;
void unpoison(const void* address, std::size_t size) noexcept;

class Slabs {
public:
    static constexpr std::size_t slab_size = std::size_t{32} << 10;

    Slabs();
    // Memory goes back in pieces of `page_size`: a power of two, from the system's page size to 1 MiB.
    explicit Slabs(std::size_t page_size);
    ~Slabs();
    Slabs(const Slabs&) = delete;
    Slabs& operator=(const Slabs&) = delete;

    // Aligned to its size, and poisoned. Throws std::bad_alloc.
    [[nodiscard]] std::uint8_t* take();
    void give_back(std::uint8_t* slab) noexcept;

    [[nodiscard]] std::size_t held() const noexcept { return resident_ * slab_size; }

private:
    struct Chunk {
        std::uint8_t* base;
        std::uint64_t taken;     // a bit for each slab
        std::uint64_t resident;  // taken slabs, and idle ones that may still have their pages
        bool huge;
    };

    Chunk& chunk_with_room();
    Chunk& map_chunk();
    void set_taken(Chunk& chunk, std::uint64_t taken) noexcept;
    [[nodiscard]] std::uint64_t whole_pages(std::uint64_t slabs) const noexcept;
    void release_idle() noexcept;

    std::size_t slabs_per_page_;  // 1 where a page is smaller than a slab
    std::vector<Chunk> chunks_;   // by address
    // Counts of slabs, with taken_ <= pinned_ <= resident_. Only those that are resident and not pinned can
    // go back to the system.
    std::size_t taken_ = 0;
    std::size_t pinned_ = 0;  // taken slabs, and idle ones that share a page with one
    std::size_t resident_ = 0;
};

}  // namespace graftd::trie::fractal
