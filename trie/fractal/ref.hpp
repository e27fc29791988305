// The tagged pointer that holds a Fractal Trie together. Not part of the public interface.
#pragma once

#include <cstddef>
#include <cstdint>

#include "trie/fractal/key.hpp"

namespace graftd::trie::fractal {

// Each kind of node is twice the size of the one before it.
enum class Kind : std::uint8_t {
    // Zero, so that the null Ref reads as a leaf with no lead and ends a descent with no test of its own.
    leaf,   // a key's only value
    chain,  // the addresses of a key's values
    linear16,
    linear32,
    linear64,
    linear128,
    linear256,
    pool1d,
    pool2d,
    pigeon,
};

// Points at a node or a value, and says all that is needed to read it.
//
// The bytes just before the address are the target's *lead*: the key bytes that lie between the slot
// holding this Ref and the target. For a node that is its shortcut; for a value, the tail of its key.
// The length of the lead is in the Ref, so a Ref to any point inside a lead is made without touching
// memory, and a target stays valid wherever it is grafted.
class Ref {
public:
    static constexpr std::size_t max_lead = 127;
    static constexpr unsigned address_bits = 48;

    Ref() noexcept = default;  // Ref{} is null
    // The address must fit in address_bits and be a multiple of 4, as its two low bits hold tags.
    Ref(const void* address, Kind kind) noexcept
        : word_{reinterpret_cast<std::uintptr_t>(address) << address_shift | static_cast<unsigned>(kind)} {}

    [[nodiscard]] static Ref from_word(std::uint64_t word) noexcept { return Ref{word}; }
    [[nodiscard]] std::uint64_t word() const noexcept { return word_; }

    explicit operator bool() const noexcept { return word_ != 0; }
    bool operator==(const Ref&) const = default;

    [[nodiscard]] std::uint8_t* address() const noexcept {
        return reinterpret_cast<std::uint8_t*>(word_ >> address_shift & ~borrowed_address_bits);
    }
    [[nodiscard]] Kind kind() const noexcept { return static_cast<Kind>(word_ & kind_mask); }
    [[nodiscard]] bool is_node() const noexcept { return kind() > Kind::chain; }  // false for null
    [[nodiscard]] bool is_wide() const noexcept { return kind() > Kind::linear256; }
    [[nodiscard]] bool is_linear() const noexcept { return is_node() && !is_wide(); }

    [[nodiscard]] std::size_t lead_size() const noexcept { return word_ >> lead_shift & max_lead; }
    [[nodiscard]] Key lead() const noexcept { return {address() - lead_size(), lead_size()}; }
    [[nodiscard]] Ref with_lead(std::size_t size) const noexcept {
        return Ref{(word_ & ~(max_lead << lead_shift)) | size << lead_shift};
    }
    // The same target, for a key that has already passed the first `bytes` of the lead.
    [[nodiscard]] Ref after(std::size_t bytes) const noexcept { return with_lead(lead_size() - bytes); }

    // Whether the node has a slot for the key that ends at it.
    // It is fixed when the node is built, so giving a node its first own value takes a copy.
    [[nodiscard]] bool has_own_slot() const noexcept { return (word_ & own_slot_flag) != 0; }
    [[nodiscard]] Ref with_own_slot() const noexcept { return Ref{word_ | own_slot_flag}; }

    // The bits of a key byte that choose a pool's sub-node. A 1D pool uses only the first.
    [[nodiscard]] unsigned pool_bit(unsigned which) const noexcept {
        return word_ >> (pool_shift + which * pool_bit_width) & ((1U << pool_bit_width) - 1);
    }
    // For a Ref that has none yet.
    [[nodiscard]] Ref with_pool_bits(unsigned first, unsigned second) const noexcept {
        return Ref{word_ | (first | second << pool_bit_width) << pool_shift};
    }

    // Whether the target is a linear node in a pack, with the nodes under it close by.
    [[nodiscard]] bool is_packed() const noexcept { return (word_ & packed_flag) != 0 && !is_wide(); }

    // The same Ref, to a copy of the linear node that is `distance` bytes away.
    [[nodiscard]] Ref moved_by(std::ptrdiff_t distance, bool packed) const noexcept {
        // The distance is a multiple of the node's size, so the sum leaves the tags and the offset within the
        // node as they were.
        const std::uint64_t moved = word_ + (static_cast<std::uint64_t>(distance) << address_shift);
        return Ref{packed ? moved | packed_flag : moved & ~packed_flag};
    }

private:
    // From the low end: kind (4 bits), lead size (7), own slot (1), pool bits (6), address / 4 (46).
    // It is all one word so that one store changes a child and the way to read it together.
    static constexpr std::uint64_t kind_mask = 0xf;
    static constexpr unsigned lead_shift = 4;
    static constexpr std::uint64_t own_slot_flag = 1U << 11;
    static constexpr unsigned pool_shift = 12;
    static constexpr unsigned pool_bit_width = 3;
    static constexpr std::uint64_t packed_flag = 1U << pool_shift;  // a linear node has no pool bits
    static constexpr unsigned address_shift = 64 - address_bits;
    static constexpr std::uint64_t borrowed_address_bits = 3;

    explicit Ref(std::uint64_t word) noexcept : word_{word} {}

    std::uint64_t word_;
};

static_assert(sizeof(void*) == sizeof(Ref), "the Fractal Trie needs a 64-bit machine");

}  // namespace graftd::trie::fractal
