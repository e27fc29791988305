// The changes to a trie as a whole: clearing, collecting, grafting and edit scripts.
#include "trie/fractal/trie.hpp"

#include <algorithm>
#include <cassert>
#include <limits>

#include "trie/fractal/site.hpp"

namespace graftd::trie {

using fractal::Ref;
using fractal::Site;

Trie::Trie(Group group, Use use) noexcept : Writer{std::move(group)}, use_{use} {
    exposed_ = use == Use::live;
}

// The group is copied so that `other` stays a usable, empty trie.
Trie::Trie(Trie&& other) noexcept
    : Trie{other.group_, other.use_} {  // NOLINT(performance-move-constructor-init)
    *this = std::move(other);
}

Trie& Trie::operator=(Trie&& other) noexcept {
    if (this == &other) return *this;
    clear();
    group_ = other.group_;
    use_ = other.use_;
    // Read before take_content() resets it: readers may still be in the content, whichever trie holds it.
    exposed_ = other.exposed_;
    longest_key_ = other.longest_key_;
    root_.store(other.take_content().word(), std::memory_order_release);
    return *this;
}

// The root is cleared before the caller starts a grace period, so no later reader can find the content.
// Callers read exposed_ first, as this resets it.
Ref Trie::take_content() noexcept {
    assert(!locked_ && "the trie has an open edit");
    const Ref content = root();
    root_.store(Ref{}.word(), std::memory_order_release);
    longest_key_ = 0;
    exposed_ = use_ == Use::live;
    return content;
}

void Trie::clear() noexcept {
    if (exposed_) {
        group_.heap().retire_tree(take_content());
    } else {
        drain();
    }
}

void Trie::drain() noexcept {
    const bool had_readers = exposed_;
    const Ref content = take_content();
    if (content && had_readers) rcu::synchronize();
    group_.heap().free_tree(content);
}

Collected Trie::collect(Hand& hand, std::size_t max_keys, FunctionRef<bool(Key, const Leaf&)> unwanted) {
    check_unlocked();
    // So that moving the hand cannot throw in the middle of a slice.
    hand.reserve(max_key_size);
    Collected collected;
    Cursor cursor{*this};
    for (cursor.seek(Relation::greater_equal, hand); cursor; cursor.next()) {
        hand.assign(cursor.key().begin(), cursor.key().end());
        if (collected.keys_seen == max_keys) return collected;
        const std::size_t erased = erase_picked(cursor.key(), cursor.chain(), unwanted);
        // Erasing may rebuild or pack the nodes on the path, and the writer has no guard to keep the old
        // ones.
        if (erased > 0) cursor.invalidate_path();
        collected.leaves_erased += erased;
        ++collected.keys_seen;
    }
    hand.clear();
    collected.finished = true;
    return collected;
}

std::size_t Trie::collect(FunctionRef<bool(Key, const Leaf&)> unwanted) {
    Hand hand;
    return collect(hand, std::numeric_limits<std::size_t>::max(), unwanted).leaves_erased;
}

// Asks about each leaf once, and goes down the trie again only for a key that loses one.
std::size_t Trie::erase_picked(Key key, Chain chain, FunctionRef<bool(Key, const Leaf&)> unwanted) {
    std::size_t first_picked = 0;
    while (first_picked < chain.size() && !unwanted(key, chain[first_picked])) ++first_picked;
    if (first_picked == chain.size()) return 0;
    std::size_t next = 0;
    return erase_if(key, [&](const Leaf& leaf) {
        const std::size_t index = next++;
        return index == first_picked || (index > first_picked && unwanted(key, leaf));
    });
}

std::expected<void, GraftError> Trie::check_graft(Key prefix, Trie& other) const {
    check_unlocked();
    other.check_unlocked();
    if (&other == this) return std::unexpected{GraftError::same_trie};
    if (other.group_ != group_) return std::unexpected{GraftError::other_group};
    // A prefix would change the size of every key that moves.
    if (!prefix.empty() && group_.heap().key_size()) return std::unexpected{GraftError::fixed_key_size};
    if (prefix.size() + other.longest_key_ <= max_key_size) return {};

    // The bound may stem from a key that is gone. Only this case has to look at every key.
    other.longest_key_ = 0;
    for (const auto& [key, chain] : other.writer_view()) {
        other.longest_key_ = std::max(other.longest_key_, key.size());
    }
    if (prefix.size() + other.longest_key_ > max_key_size) return std::unexpected{GraftError::key_too_long};
    return {};
}

std::expected<void, GraftError> Trie::graft(Key prefix, Trie& source) {
    if (const auto allowed = check_graft(prefix, source); !allowed) return allowed;
    if (!writer_view().below(prefix).empty()) return std::unexpected{GraftError::occupied};
    return graft_swap(prefix, source);
}

std::expected<void, GraftError> Trie::graft_swap(Key prefix, Trie& other) {
    if (const auto allowed = check_graft(prefix, other); !allowed) return allowed;
    const Site site{root(), prefix, Site::Of::sub_trie};
    const Ref incoming = other.root();
    const Ref outgoing = site.found();
    const bool incoming_exposed = incoming && other.exposed_;
    const bool outgoing_exposed = outgoing && exposed_;

    // Hanging the incoming root may replace it, so `other` must let go of it within the same change.
    fractal::Change change{*this};
    // A root that is replaced may have readers from its old trie in it, even if this trie has none.
    if (incoming_exposed) change.expect_readers();
    site.put(change, incoming);
    change.store_root_of(other, outgoing);
    change.commit();

    // Nothing from here on can fail. The bounds and the duty to wait for readers follow the content.
    const std::size_t longest_outgoing = outgoing ? longest_key_ - prefix.size() : 0;
    if (incoming) longest_key_ = std::max(longest_key_, prefix.size() + other.longest_key_);
    other.longest_key_ = longest_outgoing;
    exposed_ = exposed_ || incoming_exposed;
    other.exposed_ = other.use_ == Use::live || outgoing_exposed;
    return {};
}

std::expected<Trie, GraftError> Trie::detach(Key prefix) {
    Trie detached = staging(group_);
    if (const auto swapped = graft_swap(prefix, detached); !swapped) return std::unexpected{swapped.error()};
    return detached;
}

// An edit starts as a second root over the trie's own nodes. The trie is locked last, so that a failed
// allocation leaves it free; it must not change afterwards, or it would free nodes that the edit shares.
Edit::Edit(Trie& trie) : Writer{trie.group_}, trie_{&trie} {
    trie.check_unlocked();
    draft_ = new fractal::Draft{group_.heap()};
    root_ = trie.root().word();
    longest_key_ = trie.longest_key_;
    trie.locked_ = true;
}

Edit::Edit(Edit&& other) noexcept : Writer{other.group_}, trie_{other.trie_} {
    draft_ = std::exchange(other.draft_, nullptr);
    root_ = other.root_.exchange(Ref{}.word());
    longest_key_ = other.longest_key_;
    churn_ = other.churn_;
    locked_ = std::exchange(other.locked_, true);
}

void Edit::publish() noexcept {
    assert(draft_ != nullptr && "the edit is over");
    if (std::exchange(locked_, true)) return;
    // At the root, not at the lowest node that would do: a View taken in between would see both versions.
    trie_->root_.store(root().word(), std::memory_order_release);
}

void Edit::apply() noexcept {
    publish();
    // Only after the store may the replaced blocks start their grace period. Their receipts were written as
    // the edit went along, which is why this cannot fail.
    fractal::Receipt* replaced = draft_->take_replaced();
    trie_->longest_key_ = longest_key_;
    if (trie_->exposed_) {
        group_.heap().retire(replaced);
    } else {
        group_.heap().redeem(replaced);
    }
    end();
    // Packing was put off: it would have moved nodes that the two versions shared.
    trie_->churn_ += churn_;
    trie_->keep_packed();
}

void Edit::cancel() noexcept {
    if (draft_ == nullptr) return;
    // An open edit is locked only by publish(). Readers may then be in its blocks, which end() would free.
    if (locked_) {
        apply();
    } else {
        end();
    }
}

void Edit::end() noexcept {
    delete std::exchange(draft_, nullptr);
    root_ = Ref{}.word();
    locked_ = true;
    trie_->locked_ = false;
}

}  // namespace graftd::trie
