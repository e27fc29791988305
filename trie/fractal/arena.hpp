// The allocator of a group of tries: size classes in slabs, with no header on a small block.
//
// Nodes are powers of two, aligned to their size, and have slabs to themselves. A slab of wide nodes starts
// with a stride of metadata, a cache line for each node, which is found from the node's address alone.
// A *pack* is a slab of linear nodes of any sizes, filled at once and freed with its last node.
// Every member may be called from any thread.
#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <mutex>
#include <span>

#include "trie/fractal/group.hpp"
#include "trie/fractal/slabs.hpp"

namespace graftd::trie::fractal {

inline constexpr std::size_t cache_line = 64;

// The figure of GroupMemory that a block counts towards.
enum class Account : std::uint8_t { nodes, leaves, retired, vacant };

struct ArenaBlock {
    void* address;
    std::size_t size;  // as it was asked for
    Account account;
};

class Arena {
public:
    static constexpr std::size_t alignment = 8;
    static constexpr std::size_t smallest_node = 16;
    // Nodes from this size up have metadata.
    static constexpr std::size_t smallest_wide_node = 512;
    static constexpr std::size_t largest_in_slab = 2048;  // larger blocks come from operator new
    static constexpr std::size_t metadata_size = cache_line;

    explicit Arena(std::function<bool(std::size_t)> may_allocate) : may_allocate_{std::move(may_allocate)} {}
    ~Arena();
    Arena(const Arena&) = delete;
    Arena& operator=(const Arena&) = delete;

    // Both throw std::bad_alloc, and return memory that is not cleared.
    [[nodiscard]] void* allocate_node(std::size_t size);
    [[nodiscard]] void* allocate(std::size_t size, Account account);

    // A slab for `count` nodes of `bytes` in all, each to be freed as any other. The caller places them after
    // the first cache line, and unpoisons them. Throws std::bad_alloc.
    [[nodiscard]] std::uint8_t* allocate_pack(std::size_t count, std::size_t bytes);

    void free(std::span<const ArenaBlock> blocks) noexcept;
    void free(const ArenaBlock& block) noexcept { free({&block, 1}); }

    // Moves bytes, as rounded(), to the retired account. Their blocks are then freed from that account.
    void count_as_retired(std::size_t node_bytes, std::size_t leaf_bytes) noexcept;

    // Takes no more blocks from any slab that is at least half in use, until one of its blocks is freed.
    void close_crowded_slabs() noexcept;

    [[nodiscard]] GroupMemory memory() const noexcept;

    // What a block of `size` bytes takes.
    [[nodiscard]] static std::size_t rounded(std::size_t size) noexcept;

    // The node at index i of its slab has line i. The nodes that those lines displace are never handed out.
    [[nodiscard]] static void* metadata_of(const void* node, std::size_t size) noexcept {
        const auto address = reinterpret_cast<std::uintptr_t>(node);
        const std::size_t offset = address % Slabs::slab_size;
        return reinterpret_cast<void*>(address - offset + (offset >> std::countr_zero(size)) * metadata_size);
    }

private:
    struct Slab;
    struct LargeBlock;
    // Nodes of 16 to 2,048 bytes; then 32 sizes up to 256 bytes and 24 above. Packs have a class only to mark
    // their header, and are on no list.
    static constexpr std::size_t node_classes = 8;
    static constexpr std::size_t other_classes = 56;
    static constexpr std::size_t pack_class = node_classes + other_classes;

    void ask(std::size_t size) const;
    void* take_block(std::size_t size_class, std::size_t size, Account account);
    void free_in_slab(void* address) noexcept;
    void free_in_pack(void* node, std::size_t size) noexcept;
    void add(Account account, std::size_t bytes) noexcept;
    void subtract(Account account, std::size_t bytes) noexcept;
    void update_held() noexcept;

    const std::function<bool(std::size_t)> may_allocate_;
    // Taken by writers and by whoever frees. Readers never come here.
    std::mutex mutex_;
    Slabs slabs_;
    // A slab is on its list exactly when it is neither full nor closed. An empty one goes back to slabs_.
    std::array<Slab*, node_classes + other_classes> slabs_with_room_{};
    LargeBlock* large_blocks_ = nullptr;
    std::size_t large_bytes_ = 0;
    // Written under the lock, read without it.
    std::array<std::atomic<std::size_t>, 4> accounts_{};
    std::atomic<std::size_t> held_ = 0;
};

}  // namespace graftd::trie::fractal
