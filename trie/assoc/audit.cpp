// Checks the invariants that node.hpp states.
#include <algorithm>

#include "trie/assoc/tree.hpp"

namespace graftd::trie::assoc {
namespace {

class Auditor {
public:
    explicit Auditor(const Indexer& indexer) noexcept : indexer_{indexer} {}

    std::expected<Census, std::string_view> run(const Node& root) {
        root_ = &root;
        census_.root_shortcut = root.shortcut.size();
        check_node(root);
        if (!violation_.empty()) return std::unexpected(violation_);
        return census_;
    }

private:
    void require(bool holds, std::string_view otherwise) noexcept {
        if (!holds && violation_.empty()) violation_ = otherwise;
    }

    void check_node(const Node& node) {
        ++census_.nodes;
        if (!node.shortcut.empty()) ++census_.shortcuts;
        path_.insert(path_.end(), node.shortcut.begin(), node.shortcut.end());

        const std::size_t spare = std::ranges::count(node.slots, nullptr);
        std::size_t size = 0;
        for (Nibble slot = 0; slot < fanout; ++slot) {
            if (node.is_leaf(slot)) {
                check_leaf(node, node.slots[slot]);
                ++size;
            } else if (node.is_branch(slot)) {
                require(node.branch(slot).size > spare + 1, "a branch would fit in its parent");
                path_.push_back(slot);
                check_node(node.branch(slot));
                path_.pop_back();
                size += node.branch(slot).size;
            }
        }
        require(size != 0 && size == node.size, "a size is wrong");
        require(node.branches != 0 || node.shortcut.empty(), "a shortcut leads to leaves alone");
        require(node.branches == 0 || spare < fanout - 1, "a node with one branch should be a shortcut");
        path_.resize(path_.size() - node.shortcut.size());
    }

    void check_leaf(const Node& node, const Object& leaf) noexcept {
        const IndexKey key = indexer_.of_object(leaf.get());
        for (std::size_t level = 0; level < path_.size(); ++level) {
            require(key.nibble(level) == path_[level], "a leaf is off its path");
        }
        require(!node.is_branch(key.nibble(path_.size())), "a leaf belongs in a branch");
        require(find(root_, indexer_, key.bytes) == &leaf, "a key is there twice");
    }

    const Indexer& indexer_;
    const Node* root_ = nullptr;
    std::vector<Nibble> path_;
    Census census_;
    std::string_view violation_;
};

}  // namespace

std::expected<Census, std::string_view> audit(const Node* root, const Indexer& indexer) {
    return root == nullptr ? Census{} : Auditor{indexer}.run(*root);
}

}  // namespace graftd::trie::assoc
