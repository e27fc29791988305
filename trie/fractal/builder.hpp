// Makes new nodes and chains for a Change, in the smallest form that holds them.
//
// Every node has two or more entries, except a *shortcut*: a linear node with one child, which carries key
// bytes that the child's own lead cannot.
#pragma once

#include "trie/fractal/change.hpp"
#include "trie/fractal/shape.hpp"

namespace graftd::trie::fractal {

// The entries of a node, apart from any layout.
class Entries {
public:
    Entries() noexcept {}  // NOLINT(modernize-use-equals-default): `Entries{}` must not clear the arrays
    explicit Entries(Ref node) noexcept;

    // A null target removes the edge.
    void set(Edge edge, Ref target) noexcept;

    [[nodiscard]] std::size_t size() const noexcept { return count_ + (own_ ? 1 : 0); }
    [[nodiscard]] Ref own_value() const noexcept { return own_; }
    [[nodiscard]] std::span<const std::uint8_t> bytes() const noexcept { return {bytes_.data(), count_}; }
    [[nodiscard]] Ref child_at(std::size_t index) const noexcept { return children_[index]; }

private:
    Ref own_{};
    std::size_t count_ = 0;
    std::array<std::uint8_t, byte_values> bytes_;
    std::array<Ref, byte_values> children_;
};

// Nothing that a Builder makes can be seen until its Change commits, so it writes with plain stores. It never
// writes to a block that was there before: it makes another, and drops the old one.
class Builder {
public:
    explicit Builder(Change& change) noexcept : change_{change} {}

    // What holds `entries` after `lead`: a node, the only entry itself, or null.
    [[nodiscard]] Ref node(Key lead, const Entries& entries);

    // A pigeon, however few the entries.
    [[nodiscard]] Ref hub(const Entries& entries) { return wide({Kind::pigeon}, entries); }

    // `target` with `bytes` put in front of all its keys. It may be replaced, but its leaves never move.
    [[nodiscard]] Ref hang(Key bytes, Ref target);

    // `target` without the first `bytes` of its lead, in a smaller node if that now does.
    [[nodiscard]] Ref shorten(Ref target, std::size_t bytes);

    // A value made of `leaves`, fit to be hung under the last `tail` bytes of `key`. Null for no leaves.
    [[nodiscard]] Ref chain(Key key, std::size_t tail, std::span<const Ref> leaves);

private:
    Ref linear(Kind kind, Key lead, const Entries& entries);
    Ref wide(const Shape& shape, const Entries& entries);
    Ref shortcuts(Key bytes, Ref target);
    Ref lengthen_tail(Key bytes, Ref value);

    Change& change_;
};

}  // namespace graftd::trie::fractal
