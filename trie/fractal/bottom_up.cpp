#include "trie/fractal/bottom_up.hpp"

#include <stdexcept>

#include "trie/fractal/hub.hpp"
#include "trie/fractal/leaf_block.hpp"

namespace graftd::trie::fractal {

BottomUp::~BottomUp() {
    for (const Branch& branch : branches_) writer_.group().heap().free_tree(branch.target);
}

void BottomUp::add(Key key, std::span<const Value> values, std::optional<Key> next) {
    const auto parting = next ? std::optional{common_prefix(key, *next)} : std::nullopt;
    open_node_at(parting, branches_.size());
    Branch& value = branches_.emplace_back();  // first, so that nothing can fail while a block has no owner
    value = make_value(key, values);

    while (!open_.empty() && (!parting || open_.back().depth > *parting)) {
        const OpenNode whole = open_.back();
        open_.pop_back();
        open_node_at(parting, whole.first_branch);
        const Branch node =
            make_node(key.first(whole.depth), std::span{branches_}.subspan(whole.first_branch));
        branches_.resize(whole.first_branch + 1);
        branches_.back() = node;
    }
    if (next) return;
    Change change{writer_};
    change.store_root(branches_.front().target);
    change.commit();
    branches_.clear();
}

void BottomUp::open_node_at(std::optional<std::size_t> depth, std::size_t first_branch) {
    if (depth && (open_.empty() || open_.back().depth < *depth)) open_.push_back({*depth, first_branch});
}

// These two are for what hangs from the lowest open node, or else from the root.
Edge BottomUp::edge_of(Key key) const noexcept {
    return open_.empty() || open_.back().depth == key.size() ? own_edge : key[open_.back().depth];
}

Key BottomUp::lead_of(Key key) const noexcept {
    return open_.empty() ? key : key.subspan(std::min(key.size(), open_.back().depth + 1));
}

BottomUp::Branch BottomUp::make_value(Key key, std::span<const Value> values) {
    if (values.size() > max_chain_length)
        throw std::length_error{"a chain is over the limit of 65536 leaves"};
    const Key lead = lead_of(key);
    const std::size_t tail = std::min(lead.size(), Ref::max_lead);
    Change change{writer_};
    RefList leaves{change.resource()};
    for (const Value& value : values) {
        const Ref leaf = change.new_value(Kind::leaf, key, values.size() == 1 ? tail : 0, value.size());
        value.write_to(LeafBlock::of(leaf).mutable_value());
        leaves.push(leaf);
    }
    Builder builder{change};
    const Ref target = builder.hang(lead, builder.chain(key, tail, leaves.refs()));
    change.commit();
    return {edge_of(key), target};
}

BottomUp::Branch BottomUp::make_node(Key key, std::span<const Branch> branches) {
    Branch node{.edge = edge_of(key), .keys = 0};
    Entries entries;
    for (const Branch& branch : branches) {
        entries.set(branch.edge, branch.target);
        node.keys += branch.keys;
        node.hubs += branch.hubs;
    }
    const Key lead = lead_of(key);
    const bool becomes_hub = lead.empty() && deserves_hub(node.keys, node.hubs);
    Change change{writer_};
    node.target = becomes_hub ? Builder{change}.hub(entries) : Builder{change}.node(lead, entries);
    change.commit();
    if (becomes_hub) ++node.hubs;
    return node;
}

}  // namespace graftd::trie::fractal
