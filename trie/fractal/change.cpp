#include "trie/fractal/change.hpp"

#include <algorithm>
#include <cassert>

#include "trie/fractal/leaf_block.hpp"

namespace graftd::trie::fractal {

void RefList::spill() {
    const bool first_time = spilled_.empty();
    spilled_.resize(2 * count_);
    if (first_time) std::ranges::copy(usual_, spilled_.begin());
}

Draft::~Draft() {
    heap_.discard(replaced_);
    for (const Word word : fresh_) heap_.free(std::array{Ref::from_word(word)});
}

std::span<const Ref> Draft::record(std::span<const Ref> created, std::span<Ref> dropped) {
    // Both steps that allocate come first, and are undone on failure, when the Change frees `created` itself.
    // They go in this order because a change may drop a block that it has just made.
    std::span<const Ref> unseen;
    try {
        for (const Ref ref : created) fresh_.insert(identity(ref));
        unseen = std::ranges::partition(dropped, [&](Ref ref) { return !made(ref); });
        replaced_ = heap_.write_receipt(dropped.first(dropped.size() - unseen.size()), replaced_);
    } catch (const std::bad_alloc&) {
        for (const Ref ref : created) fresh_.erase(identity(ref));
        throw;
    }
    // The caller frees these, and the arena may hand their addresses out again.
    for (const Ref ref : unseen) fresh_.erase(identity(ref));
    return unseen;
}

Receipt* Draft::take_replaced() noexcept {
    fresh_.clear();
    return std::exchange(replaced_, nullptr);
}

Change::Change(Writer& writer) noexcept
    : writer_{writer},
      heap_{writer.group_.heap()},
      readers_{writer.exposed_},
      resource_{heap_.arena()},
      created_{resource_},
      dropped_{resource_} {}

Change::~Change() {
    if (!created_.refs().empty()) heap_.free(created_.refs());
}

// Room in the list comes before the block, so that no failure can leave a block that nobody owns. Zeros are
// null slots, which is how a node's unused places must read.
Ref Change::new_node(Kind kind, std::size_t lead_room) {
    created_.make_room();
    auto* memory = static_cast<std::uint8_t*>(heap_.arena().allocate_node(node_size(kind)));
    std::memset(memory, 0, node_size(kind));
    const Ref node{memory + lead_room, kind};
    // It lies outside the node, and holds whatever the last node at this address left.
    if (node.is_wide()) metadata(node) = {};
    created_.push(node);
    ++writer_.churn_;
    return node;
}

Ref Change::new_value(Kind kind, Key key, std::size_t tail, std::size_t value_size) {
    created_.make_room();
    const std::size_t size = LeafBlock::size_for(tail, value_size);
    // A chain's block holds no value of the user's, so it counts as index.
    void* memory = heap_.arena().allocate(size, kind == Kind::leaf ? Account::leaves : Account::nodes);
    const Ref value{&LeafBlock::make(memory, size, key, value_size), kind};
    created_.push(value);
    return value;
}

void Change::store(Word& word, Word value) noexcept {
    assert(store_count_ < max_stores);
    stores_[store_count_++] = {&word, value};
}

// Each case allocates what it needs to remember the dropped blocks, then publishes, and only then lets them
// go. A grace period that began before the stores would not wait for a reader that could still find them.
void Change::commit() {
    if (writer_.draft_ != nullptr) {
        const std::span<const Ref> unseen = writer_.draft_->record(created_.refs(), dropped_.refs());
        publish();
        heap_.free(unseen);
    } else if (readers_) {
        Receipt* receipt = heap_.write_receipt(dropped_.refs());
        publish();
        heap_.retire(receipt);
    } else {
        publish();
        heap_.free(dropped_.refs());
    }
}

// Release stores, paired with the readers' acquire loads: the plain writes that built the new blocks are seen
// by whoever follows a Ref to them. They also keep the stores in the order that Site chose.
void Change::publish() noexcept {
    // The trie, or the edit's Draft, owns them from here on.
    created_.clear();
    for (const auto& [word, value] : std::span{stores_}.first(store_count_)) {
        std::atomic_ref{*word}.store(value, std::memory_order_release);
    }
    if (new_root_) writer_.root_.store(new_root_->word(), std::memory_order_release);
    if (partner_ != nullptr) partner_->root_.store(partner_root_.word(), std::memory_order_release);
}

}  // namespace graftd::trie::fractal
