#include "trie/fractal/site.hpp"

#include <algorithm>

#include "trie/fractal/hub.hpp"

namespace graftd::trie::fractal {
namespace {

// A bitmap is exact for the writer. Only a reader can meet it in the middle of a change.
std::size_t count_entries(Ref node) noexcept {
    std::size_t count = own(node) ? 1 : 0;
    if (node.is_wide()) {
        for (Word& bits : metadata(node).children)
            count += static_cast<std::size_t>(std::popcount(load(bits)));
    } else {
        for_each_child(node, [&](std::uint8_t, Ref) { ++count; });
    }
    return count;
}

// The new word is worked out now and stored at commit. That is safe because there is one writer, and a change
// writes to only one node in place.
void flip_in_bitmap(Change& change, Ref node, Edge edge) noexcept {
    if (!node.is_wide() || edge == own_edge) return;
    Word& bits = metadata(node).children[edge / word_bits];
    change.store(bits, load(bits) ^ Word{1} << edge % word_bits);
}

// These three return false, having queued no store, if the node has to be rebuilt.
bool remove_in_place(Change& change, Ref node, Edge edge) noexcept {
    const std::size_t left = count_entries(node) - 1;
    // A node with one entry must merge with it. is_hub() comes last, as it walks the nodes below.
    if (left < 2 || (should_shrink(node, left) && !is_hub(node))) return false;
    // The slot before the bit, so that the bitmap never lacks a child that is there.
    change.store(*slot(node, edge), Ref{}.word());
    flip_in_bitmap(change, node, edge);
    return true;
}

// The slot is filled first. Readers cannot reach it until its byte appears among the keys.
bool append_in_place(Change& change, Ref node, std::uint8_t byte, Ref target) noexcept {
    const LinearTable table = table_for(node, byte);
    const std::size_t index = table.used();
    if (index == table.capacity) return false;
    flip_in_bitmap(change, node, byte);
    change.store(table.slot_at(index), target.word());
    change.store(table.keys[index / sizeof(Word)], table.key_word_with(index, byte));
    return true;
}

bool set_in_place(Change& change, Ref node, Edge edge, Ref target) noexcept {
    if (!target) return remove_in_place(change, node, edge);
    Word* place = slot(node, edge);
    if (place == nullptr) {
        return edge != own_edge && append_in_place(change, node, static_cast<std::uint8_t>(edge), target);
    }
    // A shortcut's new child may be able to take the shortcut's bytes into its own lead.
    if (is_shortcut(node)) return false;
    // The place is this edge's own, even if it is empty, so a reader that has already found it gets the right
    // child or none.
    if (!load_ref(*place)) flip_in_bitmap(change, node, edge);
    change.store(*place, target.word());
    return true;
}

}  // namespace

Site::Site(Ref root, Key key, Of what) noexcept {
    Ref at = root;
    std::size_t depth = 0;
    std::size_t common = common_prefix(at.lead(), key);
    // A key that ends at a node names its own slot if a value is wanted, and the node itself if a sub-trie
    // is.
    while (at.is_node() && common == at.lead_size() && (what == Of::value || common < key.size())) {
        const bool ends_here = common == key.size();
        nodes_[depth] = at;
        edges_[depth++] = static_cast<std::int16_t>(ends_here ? own_edge : key[common]);
        at = ends_here ? own(at) : child(at, key[common]);
        fetch_ahead(at);
        key = key.subspan(ends_here ? common : common + 1);
        common = common_prefix(at.lead(), key);
    }
    depth_ = depth;
    at_ = at;
    rest_ = key;
    common_ = common;
    // A sub-trie may begin in the middle of a lead. A value must match to the end of it.
    found_ = at && common == key.size() && (what == Of::sub_trie || common == at.lead_size());
}

std::size_t Site::tail_size() const noexcept {
    // A fork takes the common bytes as its lead and one more as the edge. What passes max_lead goes into
    // shortcuts.
    const bool forks = at_ && !found_;
    const std::size_t above = forks ? std::min(common_ + 1, rest_.size()) : 0;
    return std::min(rest_.size() - above, Ref::max_lead);
}

void Site::put(Change& change, Ref replacement) const {
    if (!found_ && !replacement) return;
    Builder builder{change};
    Ref below = found_ || !at_ ? builder.hang(rest_, replacement) : fork(builder, replacement);
    // Climbs until a node can take the new Ref in place. Everything below that node is new and out of sight,
    // so readers get the whole change from one store.
    for (std::size_t level = depth_; level-- > 0;) {
        const Ref node = nodes_[level];
        if (change.may_write(node) && set_in_place(change, node, edges_[level], below)) return;
        Entries entries{node};
        entries.set(edges_[level], below);
        change.drop(node);
        below =
            entries.size() >= 2 && is_hub(node) ? builder.hub(entries) : builder.node(node.lead(), entries);
    }
    change.store_root(below);
}

// A new node where the key parts from the lead of at_, or where the shorter of the two ends.
Ref Site::fork(Builder& builder, Ref added) const {
    Entries entries;
    if (common_ == at_.lead_size()) {
        // This is a value: the descent would have entered a node whose whole lead matched.
        entries.set(own_edge, at_.with_lead(0));
    } else {
        entries.set(at_.lead()[common_], builder.shorten(at_, common_ + 1));
    }
    if (common_ == rest_.size()) {
        entries.set(own_edge, added);
    } else {
        entries.set(rest_[common_], builder.hang(rest_.subspan(common_ + 1), added));
    }
    return builder.node(rest_.first(common_), entries);
}

}  // namespace graftd::trie::fractal
