// Fills an empty staging trie from keys in ascending order. A node is made once, when its last key has come.
#pragma once

#include <optional>
#include <vector>

#include "trie/fractal/builder.hpp"

namespace graftd::trie::fractal {

class BottomUp {
public:
    explicit BottomUp(Writer& empty) noexcept : writer_{empty} {}
    ~BottomUp();
    BottomUp(const BottomUp&) = delete;
    BottomUp& operator=(const BottomUp&) = delete;

    // `next` is the key of the next call, which tells where this one's path stops branching. The call that
    // has none gives the trie its content. After a throw, only the destructor may follow.
    void add(Key key, std::span<const Value> values, std::optional<Key> next);

private:
    // A node on the path of the last key. Its edges are in `branches_` from `first_branch` on.
    struct OpenNode {
        std::size_t depth;  // the key bytes above its edges
        std::size_t first_branch;
    };

    struct Branch {
        Edge edge = own_edge;
        Ref target{};
        std::size_t keys = 1;
        std::size_t hubs = 0;
    };

    void open_node_at(std::optional<std::size_t> depth, std::size_t first_branch);
    [[nodiscard]] Edge edge_of(Key key) const noexcept;
    [[nodiscard]] Key lead_of(Key key) const noexcept;
    [[nodiscard]] Branch make_value(Key key, std::span<const Value> values);
    [[nodiscard]] Branch make_node(Key key, std::span<const Branch> branches);

    Writer& writer_;
    std::vector<OpenNode> open_;
    std::vector<Branch> branches_;  // it owns their targets
};

}  // namespace graftd::trie::fractal
