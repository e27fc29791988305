#include "trie/assoc/tree.hpp"

#include <algorithm>
#include <cassert>

namespace graftd::trie::assoc {
namespace {

// A node taken apart, with room for a leaf too many. finish() restores the invariants.
// It holds its own references, so a step that throws leaves the original whole.
class MutableNode {
public:
    // `start` is the level at which the node's shortcut begins.
    MutableNode(const Indexer& indexer, std::size_t start, const Node* original)
        : indexer_{indexer}, start_{start} {
        leaves.reserve(fanout + 1);
        if (original == nullptr) return;
        shortcut = original->shortcut;
        for (unsigned slot = 0; slot < fanout; ++slot) {
            if (original->is_leaf(slot)) leaves.push_back(original->slots[slot]);
            if (original->is_branch(slot)) {
                branches[slot] = std::static_pointer_cast<const Node>(original->slots[slot]);
            }
        }
    }

    // The level whose nibble chooses a branch.
    [[nodiscard]] std::size_t level() const noexcept { return start_ + shortcut.size(); }

    [[nodiscard]] auto find_leaf(KeyBytes key) {
        return std::ranges::find_if(
            leaves, [&](const Object& leaf) { return std::ranges::equal(indexer_.key_of(leaf.get()), key); });
    }

    // If the key leaves the shortcut, makes this a new node at that point, with the old one below it.
    void fork_shortcut(const IndexKey& key, const Node& original) {
        std::size_t shared = 0;
        while (shared < shortcut.size() && shortcut[shared] == key.nibble(start_ + shared)) ++shared;
        if (shared == shortcut.size()) return;

        // The old node keeps its level, and so its slots. Only the part of the shortcut above it changes
        // hands.
        auto below = std::make_shared<Node>(original);
        below->shortcut.assign(shortcut.begin() + static_cast<std::ptrdiff_t>(shared) + 1, shortcut.end());
        leaves.clear();
        branches = {};
        branches[shortcut[shared]] = std::move(below);
        shortcut.resize(shared);
    }

    // A node with only leaves needs no shortcut, since leaves are found by comparing whole keys.
    [[nodiscard]] Tree finish() {
        if (slots_needed() > fanout) split();
        fold_small_branches();
        if (slots_needed() == 0) return nullptr;
        if (leaves.empty() && branch_count() == 1) return merge_with_only_branch();
        if (branch_count() == 0) shortcut.clear();
        return pack();
    }

    std::vector<Nibble> shortcut;
    std::array<Tree, fanout> branches;
    std::vector<Object> leaves;

private:
    [[nodiscard]] std::size_t branch_count() const noexcept {
        return fanout - std::ranges::count(branches, nullptr);
    }
    [[nodiscard]] std::size_t slots_needed() const noexcept { return leaves.size() + branch_count(); }

    // Seventeen things have sixteen nibbles between them, so two leaves agree: the largest such group
    // moves down. If all seventeen agree, the shortcut first grows to where they part.
    void split() {
        std::vector<IndexKey> keys;
        keys.reserve(leaves.size());
        for (const Object& leaf : leaves) keys.push_back(indexer_.of_object(leaf.get()));

        Nibble commonest = 0;
        // This ends because the keys differ, and the length in an index key makes them differ at some level.
        for (;;) {
            std::array<unsigned, fanout> votes{};
            for (const IndexKey& key : keys) ++votes[key.nibble(level())];
            commonest = static_cast<Nibble>(std::ranges::max_element(votes) - votes.begin());
            if (votes[commonest] <= fanout) break;
            shortcut.push_back(commonest);
        }

        MutableNode below{indexer_, level() + 1, nullptr};
        for (std::size_t i = 0; i < keys.size(); ++i) {
            if (keys[i].nibble(level()) == commonest) below.leaves.push_back(std::move(leaves[i]));
        }
        std::erase(leaves, nullptr);
        branches[commonest] = below.pack();
    }

    void fold_small_branches() {
        for (Tree& branch : branches) {
            // A branch this small is one node of leaves, so its slots are all of its objects.
            if (!branch || slots_needed() - 1 + branch->size > fanout) continue;
            for (const Object& leaf : branch->slots) {
                if (leaf) leaves.push_back(leaf);
            }
            branch = nullptr;
        }
    }

    [[nodiscard]] Tree merge_with_only_branch() {
        const auto only =
            std::ranges::find_if(branches, [](const Tree& branch) { return branch != nullptr; });
        auto merged = std::make_shared<Node>(**only);
        shortcut.push_back(static_cast<Nibble>(only - branches.begin()));
        shortcut.insert(shortcut.end(), merged->shortcut.begin(), merged->shortcut.end());
        merged->shortcut = std::move(shortcut);
        return merged;
    }

    [[nodiscard]] Tree pack() {
        assert(slots_needed() <= fanout);
        auto node = std::make_shared<Node>();
        node->shortcut = std::move(shortcut);
        node->size = leaves.size();
        auto leaf = leaves.begin();
        for (unsigned slot = 0; slot < fanout; ++slot) {
            if (branches[slot]) {
                node->size += branches[slot]->size;
                node->branches |= 1U << slot;
                node->slots[slot] = std::move(branches[slot]);
            } else if (leaf != leaves.end()) {
                node->slots[slot] = std::move(*leaf++);
            }
        }
        return node;
    }

    const Indexer& indexer_;
    std::size_t start_;
};

Tree insert_below(const Node* node, std::size_t start, const Indexer& indexer, const IndexKey& key,
                  const Object& object) {
    MutableNode draft{indexer, start, node};
    if (node != nullptr) draft.fork_shortcut(key, *node);

    if (Tree& branch = draft.branches[key.nibble(draft.level())]) {
        branch = insert_below(branch.get(), draft.level() + 1, indexer, key, object);
    } else if (const auto leaf = draft.find_leaf(key.bytes); leaf != draft.leaves.end()) {
        *leaf = object;
    } else {
        draft.leaves.push_back(object);
    }
    return draft.finish();
}

Tree erase_below(const Node& node, std::size_t start, const Indexer& indexer, const IndexKey& key) {
    MutableNode draft{indexer, start, &node};
    if (Tree& branch = draft.branches[key.nibble(draft.level())]) {
        branch = erase_below(*branch, draft.level() + 1, indexer, key);
    } else {
        const auto leaf = draft.find_leaf(key.bytes);
        assert(leaf != draft.leaves.end());
        draft.leaves.erase(leaf);
    }
    return draft.finish();
}

Tree filter_below(const Tree& node, std::size_t start, const Indexer& indexer, ObjectTest keep) {
    MutableNode draft{indexer, start, node.get()};
    bool changed = std::erase_if(draft.leaves, [&](const Object& leaf) { return !keep(leaf.get()); }) != 0;
    for (Tree& branch : draft.branches) {
        if (!branch) continue;
        Tree kept = filter_below(branch, draft.level() + 1, indexer, keep);
        changed = changed || kept != branch;
        branch = std::move(kept);
    }
    // An untouched sub-tree is shared, and its unchanged pointer tells the parent so.
    return changed ? draft.finish() : node;
}

}  // namespace

// Shortcuts are skipped unread: a key that strays from one fails the comparison at the end.
const Object* find(const Node* root, const Indexer& indexer, KeyBytes key) noexcept {
    if (root == nullptr) return nullptr;
    const IndexKey index = indexer.of_key(key);
    const Node* node = root;
    for (std::size_t level = node->shortcut.size(); node->is_branch(index.nibble(level));) {
        node = &node->branch(index.nibble(level));
        level += 1 + node->shortcut.size();
    }
    for (unsigned slot = 0; slot < fanout; ++slot) {
        // Leaves fill whichever slots the branches leave, so all must be tried.
        const Object& leaf = node->slots[slot];
        if (node->is_leaf(slot) && std::ranges::equal(indexer.key_of(leaf.get()), key)) return &leaf;
    }
    return nullptr;
}

bool walk(const Node* root, ObjectTest proceed) {
    if (root == nullptr) return true;
    for (unsigned slot = 0; slot < fanout; ++slot) {
        if (root->is_leaf(slot) && !proceed(root->slots[slot].get())) return false;
        if (root->is_branch(slot) && !walk(&root->branch(slot), proceed)) return false;
    }
    return true;
}

Tree with(const Tree& tree, const Indexer& indexer, const Object& object) {
    return insert_below(tree.get(), 0, indexer, indexer.of_object(object.get()), object);
}

Tree without(const Tree& tree, const Indexer& indexer, KeyBytes key) {
    return erase_below(*tree, 0, indexer, indexer.of_key(key));
}

Tree filtered(const Tree& tree, const Indexer& indexer, ObjectTest keep) {
    return filter_below(tree, 0, indexer, keep);
}

}  // namespace graftd::trie::assoc
