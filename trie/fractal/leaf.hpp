// What a Fractal Trie stores under a key: a chain of leaves, each holding one value.
//
// A leaf keeps its address for as long as it is stored, through edits and grafts too. A Chain is a
// snapshot: it never changes, and it lives as long as the View that it came from.
#pragma once

#include <cstring>
#include <iterator>
#include <ranges>

#include "trie/fractal/function_ref.hpp"
#include "trie/fractal/ref.hpp"
#include "trie/section_stamp.hpp"

namespace graftd::trie {

namespace fractal {
struct LeafBlock;
}

// The header of a block that holds, in order: the tail of the key, this header, the value.
class Leaf {
public:
    Leaf(const Leaf&) = delete;
    Leaf& operator=(const Leaf&) = delete;

    // Aligned to 4 bytes, or to 8 if the size is a multiple of 8.
    [[nodiscard]] const std::uint8_t* data() const noexcept {
        return reinterpret_cast<const std::uint8_t*>(this) + sizeof(Leaf);
    }
    [[nodiscard]] std::size_t size() const noexcept { return size_; }
    [[nodiscard]] std::span<const std::uint8_t> value() const noexcept { return {data(), size()}; }

    // The trie never reads or copies a value. Where readers may be, write only through std::atomic_ref.
    [[nodiscard]] std::span<std::uint8_t> mutable_value() const noexcept {
        return {const_cast<std::uint8_t*>(data()), size()};
    }

    // The leaf whose data() is `data`.
    [[nodiscard]] static const Leaf& holding(const void* data) noexcept {
        return *reinterpret_cast<const Leaf*>(static_cast<const std::uint8_t*>(data) - sizeof(Leaf));
    }

private:
    friend fractal::LeafBlock;
    Leaf() = default;

    // A value of exactly max_value_size needs the 25th bit.
    std::uint32_t size_ : 25;
    // The room before this header, in units of 4 bytes. With the size it gives the whole block, which the
    // arena does not record.
    std::uint32_t tail_words_ : 7;
};

// The leaves of one key, oldest first. Empty if the key is absent.
class Chain {
public:
    class Iterator;

    Chain() noexcept = default;
    explicit Chain(fractal::Ref ref, rcu::SectionStamp stamp = {}) noexcept : stamp_{stamp}, ref_{ref} {}

    [[nodiscard]] bool empty() const noexcept { return !ref_; }
    explicit operator bool() const noexcept { return !empty(); }

    [[nodiscard]] std::size_t size() const noexcept {
        stamp_.check();
        if (ref_.kind() == fractal::Kind::leaf) return empty() ? 0 : 1;
        return block().size() / sizeof(std::uintptr_t);
    }
    // Plain reads will do: a chain's block is complete before its Ref is stored, and is never written again.
    [[nodiscard]] const Leaf& operator[](std::size_t index) const noexcept {
        stamp_.check();
        if (ref_.kind() == fractal::Kind::leaf) return block();
        std::uintptr_t address = 0;
        std::memcpy(&address, block().data() + index * sizeof address, sizeof address);
        return *reinterpret_cast<const Leaf*>(address);
    }
    [[nodiscard]] const Leaf& front() const noexcept { return (*this)[0]; }

    [[nodiscard]] Iterator begin() const noexcept;
    [[nodiscard]] Iterator end() const noexcept;

private:
    // The only leaf, or the block whose value is the addresses of the leaves.
    [[nodiscard]] const Leaf& block() const noexcept {
        return *reinterpret_cast<const Leaf*>(ref_.address());
    }

    [[no_unique_address]] rcu::SectionStamp stamp_;
    fractal::Ref ref_{};
};

#ifndef GRAFTD_TRIE_CHECK_SECTIONS
static_assert(sizeof(Chain) == sizeof(void*));
#endif

class Chain::Iterator {
public:
    using iterator_category = std::forward_iterator_tag;
    using value_type = Leaf;
    using difference_type = std::ptrdiff_t;

    Iterator() noexcept = default;
    Iterator(Chain chain, std::size_t index) noexcept : chain_{chain}, index_{index} {}

    const Leaf& operator*() const noexcept { return chain_[index_]; }
    const Leaf* operator->() const noexcept { return &chain_[index_]; }
    Iterator& operator++() noexcept {
        ++index_;
        return *this;
    }
    Iterator operator++(int) noexcept { return {chain_, index_++}; }
    // Only iterators of one chain may be compared.
    bool operator==(const Iterator& other) const noexcept { return index_ == other.index_; }

private:
    Chain chain_;
    std::size_t index_ = 0;
};

inline Chain::Iterator Chain::begin() const noexcept {
    return {*this, 0};
}

inline Chain::Iterator Chain::end() const noexcept {
    return {*this, size()};
}

// A value on its way into a trie: bytes to copy, or a size and a function that fills the new leaf before
// any reader can see it. It borrows what it is given, so make it in the call that uses it.
class Value {
public:
    using Fill = FunctionRef<void(std::span<std::uint8_t>)>;

    Value() noexcept = default;
    template <std::convertible_to<std::span<const std::uint8_t>> Bytes>
    Value(const Bytes& bytes) noexcept : data_{std::ranges::data(bytes)}, size_{std::ranges::size(bytes)} {}
    Value(std::size_t size, Fill fill) noexcept : size_{size}, fill_{fill} {}

    [[nodiscard]] std::size_t size() const noexcept { return size_; }

    void write_to(std::span<std::uint8_t> destination) const {
        if (fill_) {
            fill_(destination);
        } else if (size_ > 0) {
            std::memcpy(destination.data(), data_, size_);
        }
    }

private:
    const std::uint8_t* data_ = nullptr;
    std::size_t size_ = 0;
    Fill fill_;
};

}  // namespace graftd::trie

// An iterator holds a copy of its chain, so it may outlive the Chain object.
template <>
inline constexpr bool std::ranges::enable_borrowed_range<graftd::trie::Chain> = true;
