#include "trie/htrie/attempt.hpp"

#include <utility>

namespace graftd::trie::htrie {

void Attempt::copy_to(ChainDraft& draft) const noexcept {
    for (BlockNumber block = head(); block != no_block; block = table_.bucket(block).next) {
        draft.push_bucket(table_.bucket(block));
    }
}

AttemptResult Attempt::add(const std::uint8_t* key, const std::uint8_t* record) noexcept {
    ChainDraft draft{table_.layout};
    copy_to(draft);
    // Above the deepest level a chain is one bucket, which bursts before it would grow.
    if (draft.is_brimful()) {
        if (depth_ < table_.layout.index_bits) return burst();
        if (draft.buckets().size() == max_chain) return AttemptResult::crowded;
    }
    if (!table_.reserve_entry()) return AttemptResult::full;

    AttemptResult outcome = AttemptResult::no_memory;
    if (SlotContent content; make_slot(key, record, content)) {
        draft.add(content.data());
        outcome = publish(draft);
        if (outcome != AttemptResult::done) discard_slot(content);
    }
    if (outcome != AttemptResult::done) table_.size.fetch_sub(1, std::memory_order_relaxed);
    return outcome;
}

AttemptResult Attempt::replace(SlotIndex index, const std::uint8_t* key,
                               const std::uint8_t* record) noexcept {
    const Layout& layout = table_.layout;
    SlotContent content;
    if (!make_slot(key, record, content)) return AttemptResult::no_memory;

    ChainDraft draft{layout};
    copy_to(draft);
    const std::uint8_t* slot = &draft.buckets()[index.bucket].slots[index.slot * layout.slot_size];
    const BlockNumber old_entry = layout.in_place() ? no_block : read_stub(slot).entry;
    draft.replace(index, content.data());

    const AttemptResult outcome = publish(draft);
    if (outcome != AttemptResult::done) {
        discard_slot(content);
    } else if (old_entry != no_block) {
        // Only the thread whose swing succeeded gets here, so an entry is retired once.
        table_.entries.retire(seat_, old_entry, old_entry);
    }
    return outcome;
}

AttemptResult Attempt::publish(const ChainDraft& draft) noexcept {
    BlockNumber first = no_block;
    // From the tail, as each bucket names the next. Plain writes will do: the swing publishes them all, and
    // until then the blocks can be released with no wait.
    for (std::size_t left = draft.buckets().size(); left != 0; --left) {
        const BlockNumber block = allocate(table_.buckets);
        if (block == no_block) {
            discard_chain(first);
            return AttemptResult::no_memory;
        }
        table_.bucket(block) = draft.buckets()[left - 1];
        table_.bucket(block).next = first;
        first = block;
    }
    if (swing(first == no_block ? no_block : first | bucket_flag)) return AttemptResult::done;
    discard_chain(first);
    return AttemptResult::stale;
}

BlockNumber Attempt::allocate(Pool& pool) noexcept {
    const auto& may_allocate = table_.options.may_allocate;
    return may_allocate && !may_allocate() ? no_block : pool.allocate(seat_);
}

bool Attempt::make_slot(const std::uint8_t* key, const std::uint8_t* record, SlotContent& content) noexcept {
    const Layout& layout = table_.layout;
    std::uint8_t* entry = content.data();
    if (!layout.in_place()) {
        const Stub stub{.tag = static_cast<std::uint32_t>(hash_), .entry = allocate(table_.entries)};
        if (stub.entry == no_block) return false;
        std::memcpy(content.data(), &stub, sizeof stub);
        entry = table_.entries.address(stub.entry);
    }
    std::memcpy(entry, record, layout.record_size);
    std::memcpy(entry + layout.record_size, key, layout.key_size);
    return true;
}

void Attempt::discard_slot(const SlotContent& content) noexcept {
    if (!table_.layout.in_place()) table_.entries.release(seat_, read_stub(content.data()).entry);
}

// The link is read before the bucket is released, when another thread may take it.
void Attempt::discard_chain(BlockNumber first) noexcept {
    while (first != no_block) table_.buckets.release(seat_, std::exchange(first, table_.bucket(first).next));
}

// The hazard pointer keeps the old head from being reused, so an equal link is the same chain.
bool Attempt::swing(std::uint32_t replacement) noexcept {
    if (std::uint32_t expected = target_; !link_->compare_exchange_strong(expected, replacement)) {
        return false;
    }
    for (BlockNumber block = head(); block != no_block; block = table_.bucket(block).next) {
        // This attempt's own hazard pointer keeps the bucket readable for the step to the next.
        table_.buckets.retire(seat_, block, head());
    }
    return true;
}

// Replaces a full bucket by a node over the same entries. The insert that called for it starts again.
AttemptResult Attempt::burst() noexcept {
    const BlockNumber block = allocate(table_.nodes);
    if (block == no_block) return AttemptResult::no_memory;
    IndexNode& node = table_.node(block);
    // Relaxed, here and in spread(): no other thread can reach the node before the swing.
    for (Link& link : node.links) link.store(no_block, std::memory_order_relaxed);

    const AttemptResult outcome = spread(node);
    // The large entries are not discarded with the new buckets: those only copied their stubs.
    if (outcome != AttemptResult::done || !swing(block)) {
        for (const Link& link : node.links)
            discard_chain(link.load(std::memory_order_relaxed) & ~bucket_flag);
        table_.nodes.release(seat_, block);
    }
    return outcome == AttemptResult::no_memory ? outcome : AttemptResult::stale;
}

AttemptResult Attempt::spread(IndexNode& node) noexcept {
    const Layout& layout = table_.layout;
    AttemptResult outcome = AttemptResult::done;
    const bool current = scan(nullptr, [&](SlotIndex, const std::uint8_t* slot, const std::uint8_t* entry) {
        Link& link = node.links[hash_digit(table_.hash(entry + layout.record_size), depth_, node_bits)];
        BlockNumber block = link.load(std::memory_order_relaxed) & ~bucket_flag;
        if (block == no_block) {
            block = allocate(table_.buckets);
            if (block == no_block) {
                outcome = AttemptResult::no_memory;
                return false;
            }
            table_.bucket(block) = {};
            link.store(block | bucket_flag, std::memory_order_relaxed);
        }
        Bucket& bucket = table_.bucket(block);
        // There is room even if every entry comes here, since they all came from one bucket.
        const unsigned index = std::countr_one(bucket.occupied);
        bucket.occupied |= 1U << index;
        std::memcpy(&bucket.slots[index * layout.slot_size], slot, layout.slot_size);
        return true;
    });
    return current ? outcome : AttemptResult::stale;
}

}  // namespace graftd::trie::htrie
