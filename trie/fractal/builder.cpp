#include "trie/fractal/builder.hpp"

#include <algorithm>
#include <cassert>

#include "trie/fractal/leaf_block.hpp"

namespace graftd::trie::fractal {
namespace {

// Two short runs of key bytes, end to end.
class Joined {
public:
    Joined(Key front, Key back) noexcept : size_{front.size() + back.size()} {
        assert(size_ <= bytes_.size());
        std::ranges::copy(back, std::ranges::copy(front, bytes_.begin()).out);
    }
    [[nodiscard]] Key bytes() const noexcept { return {bytes_.data(), size_}; }

private:
    // The longest is a full lead and the byte of an edge.
    std::array<std::uint8_t, Ref::max_lead + 1> bytes_;
    std::size_t size_;
};

// Whether the block already has `bytes` just before its lead, so that a longer lead is all it takes.
// They are compared, not assumed: after a graft, the bytes in front of a lead are those of the old place.
bool remembers(Ref target, Key bytes) noexcept {
    const std::size_t room = target.is_node() ? static_cast<std::size_t>(target.address() - node_base(target))
                                              : LeafBlock::room(target);
    const std::size_t lead = target.lead_size() + bytes.size();
    return lead <= std::min(room, Ref::max_lead) &&
           std::ranges::equal(bytes, Key{target.address() - lead, bytes.size()});
}

// For a table that no reader can see yet.
void place(const LinearTable& table, std::size_t index, std::uint8_t byte, Ref target) noexcept {
    // The first byte is also the filler of every unused place.
    if (index == 0) {
        std::fill_n(table.keys, table.words, byte * LinearTable::each_byte);
    } else {
        table.keys[index / sizeof(Word)] = table.key_word_with(index, byte);
    }
    table.slot_at(index) = target.word();
}

Ref with_own_value(Ref node, Ref value) noexcept {
    if (!value) return node;
    node = node.with_own_slot();
    *own_slot(node) = value.word();
    return node;
}

}  // namespace

Entries::Entries(Ref node) noexcept : own_{own(node)} {
    for_each_child(node, [&](std::uint8_t byte, Ref target) {
        bytes_[count_] = byte;
        children_[count_++] = target;
    });
}

void Entries::set(Edge edge, Ref target) noexcept {
    if (edge == own_edge) {
        own_ = target;
        return;
    }
    std::size_t index = 0;
    while (index < count_ && bytes_[index] != edge) ++index;
    if (target) {
        count_ = std::max(count_, index + 1);
        bytes_[index] = static_cast<std::uint8_t>(edge);
        children_[index] = target;
    } else if (index < count_) {
        --count_;
        bytes_[index] = bytes_[count_];
        children_[index] = children_[count_];
    }
}

// A single entry needs no node: its bytes join the lead of what it leads to. If the lead and the entries do
// not fit in one node, the lead goes into shortcuts above it.
Ref Builder::node(Key lead, const Entries& entries) {
    if (entries.bytes().empty()) return hang(lead, entries.own_value());
    if (entries.size() == 1) return hang(Joined{lead, entries.bytes()}.bytes(), entries.child_at(0));
    if (const auto kind = linear_kind(entries.size(), lead.size())) return linear(*kind, lead, entries);
    const auto kind = linear_kind(entries.size(), 0);
    return shortcuts(lead, kind ? linear(*kind, {}, entries) : wide(wide_shape(entries.bytes()), entries));
}

// From the cheapest way to the dearest for lookups: a longer lead in the Ref, a copy with room for the lead,
// and shortcuts, each of which adds a step.
Ref Builder::hang(Key bytes, Ref target) {
    if (bytes.empty() || !target) return target;
    if (!target.is_node()) {
        const std::size_t taken = std::min(bytes.size(), Ref::max_lead - target.lead_size());
        return shortcuts(bytes.first(bytes.size() - taken), lengthen_tail(bytes.last(taken), target));
    }
    const std::size_t lead = bytes.size() + target.lead_size();
    if (remembers(target, bytes)) return target.with_lead(lead);
    if (target.is_linear() && lead <= max_node_lead) {
        const Entries entries{target};
        if (const auto kind = linear_kind(entries.size(), lead)) {
            change_.drop(target);
            return linear(*kind, Joined{bytes, target.lead()}.bytes(), entries);
        }
    }
    return shortcuts(bytes, target);
}

// The bytes that are cut off stay in the block, so a copy is worth making only if it frees whole words and
// thereby fits a smaller kind.
Ref Builder::shorten(Ref target, std::size_t bytes) {
    const Ref shorter = target.after(bytes);
    const auto room = [](Ref ref) { return round_up(ref.lead_size(), sizeof(Word)); };
    if (!target.is_node() || room(shorter) == room(target)) return shorter;
    const Entries entries{target};
    const Kind kind = linear_kind(entries.size(), shorter.lead_size()).value_or(target.kind());
    if (kind == target.kind()) return shorter;
    change_.drop(target);
    return linear(kind, shorter.lead(), entries);
}

Ref Builder::chain(Key key, std::size_t tail, std::span<const Ref> leaves) {
    if (leaves.empty()) return Ref{};
    // A leaf that was made for a longer chain has kept little or none of the key, and may need a block even
    // when alone.
    if (leaves.size() == 1 && remembers(leaves.front(), key.last(tail))) return leaves.front();
    const Ref block = change_.new_value(Kind::chain, key, tail, leaves.size() * sizeof(std::uintptr_t));
    std::uint8_t* next = LeafBlock::of(block).mutable_value().data();
    for (const Ref leaf : leaves) {
        const auto address = reinterpret_cast<std::uintptr_t>(leaf.address());
        std::memcpy(next, &address, sizeof address);
        next += sizeof address;
    }
    return block;
}

// A leaf cannot move, so one whose tail is too short becomes a chain of one, whose block has the tail.
Ref Builder::lengthen_tail(Key bytes, Ref value) {
    const std::size_t lead = bytes.size() + value.lead_size();
    if (remembers(value, bytes)) return value.with_lead(lead);
    const Joined tail{bytes, value.lead()};
    if (value.kind() == Kind::leaf) {
        return chain(tail.bytes(), lead, std::array{value.with_lead(0)}).with_lead(lead);
    }
    const auto addresses = LeafBlock::of(value).value();
    // Only the array of addresses is replaced. The leaves pass to the copy.
    const Ref copy = change_.new_value(Kind::chain, tail.bytes(), lead, addresses.size());
    std::ranges::copy(addresses, LeafBlock::of(copy).mutable_value().begin());
    change_.drop(value);
    return copy.with_lead(lead);
}

Ref Builder::linear(Kind kind, Key lead, const Entries& entries) {
    // The lead is padded in front, so that it ends where the Ref points and the key words are aligned.
    const Ref node = change_.new_node(kind, round_up(lead.size(), sizeof(Word)));
    std::ranges::copy(lead, node.address() - lead.size());
    const LinearTable table = linear_table(node);
    for (std::size_t i = 0; i < entries.bytes().size(); ++i) {
        place(table, i, entries.bytes()[i], entries.child_at(i));
    }
    return with_own_value(node.with_lead(lead.size()), entries.own_value());
}

// A sub-node that gets no child is left as zeros, which read as a removed child at byte 0.
Ref Builder::wide(const Shape& shape, const Entries& entries) {
    const Ref node = change_.new_node(shape.kind, 0).with_pool_bits(shape.bits.first, shape.bits.second);
    std::array<std::size_t, node_size(Kind::pool2d) / sub_node_size> placed{};
    for (std::size_t i = 0; i < entries.bytes().size(); ++i) {
        const std::uint8_t byte = entries.bytes()[i];
        metadata(node).children[byte / word_bits] |= Word{1} << byte % word_bits;
        if (shape.kind == Kind::pigeon) {
            words_of(node)[byte] = entries.child_at(i).word();
        } else {
            const std::size_t index = sub_node_index(node, byte);
            place(sub_node(node, index), placed[index]++, byte, entries.child_at(i));
        }
    }
    return with_own_value(node, entries.own_value());
}

// Built from the bottom up, since each needs the Ref of the one below. One carries a full lead and the byte
// of its only edge.
Ref Builder::shortcuts(Key bytes, Ref target) {
    while (!bytes.empty()) {
        const Key run = bytes.last(std::min(bytes.size(), max_node_lead + 1));
        const Key lead = run.first(run.size() - 1);
        Entries only;
        only.set(run.back(), target);
        target = linear(*linear_kind(1, lead.size()), lead, only);
        bytes = bytes.first(bytes.size() - run.size());
    }
    return target;
}

}  // namespace graftd::trie::fractal
