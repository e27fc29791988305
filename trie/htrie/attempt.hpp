// One try at reading or changing the chain that a hash leads to.
//
// A chain is never written once linked. A change builds a new one and swings the link with one
// compare-and-swap, which is the moment at which it takes effect. If another thread swung the link first,
// the attempt is stale and the caller makes a new one: some thread always gets through.
#pragma once

#include "trie/htrie/chain.hpp"
#include "trie/htrie/table.hpp"

namespace graftd::trie::htrie {

enum class AttemptResult { done, stale, full, crowded, no_memory };

class Attempt {
public:
    // Descends, and keeps a hazard pointer on the chain that it finds.
    Attempt(Table& table, Seat seat, std::uint64_t hash) noexcept : table_{table}, seat_{seat}, hash_{hash} {
        depth_ = table.layout.root_bits;
        link_ = table.root() + hash_digit(hash, 0, depth_);
        target_ = link_->load();
        while (target_ != no_block) {
            if (is_node(target_)) {
                link_ = &table.node(target_).links[hash_digit(hash, depth_, node_bits)];
                depth_ += node_bits;
            } else {
                __builtin_prefetch(&table.bucket(head()));
                __builtin_prefetch(&table.bucket(head()).slots.back());
                table.buckets.protect(seat, head());
                // The link is read again after the hazard pointer is set, and both are sequentially
                // consistent, as are the swing and the scan in Pool::reclaim(). So either this sees the
                // swing, or that scan sees the hazard pointer.
                if (is_current()) return;
            }
            target_ = link_->load();
        }
    }

    ~Attempt() {
        table_.buckets.unprotect(seat_);
        table_.entries.unprotect(seat_);
    }

    Attempt(const Attempt&) = delete;
    Attempt& operator=(const Attempt&) = delete;

    // The lowest hash that leads past this chain, or zero after the last.
    [[nodiscard]] std::uint64_t next_hash() const noexcept { return (hash_ | (~0ULL >> depth_)) + 1; }

    // Calls `visit(index, slot, entry)` for the entries with this key, or for all if it is null, until
    // that returns false. The last entry visited stays readable. False if the attempt went stale.
    template <typename Visit>
    [[nodiscard]] bool scan(const std::uint8_t* key, const Visit& visit) {
        const Layout& layout = table_.layout;
        // The hazard pointer on the head covers the whole chain, since each bucket is retired under it.
        BlockNumber block = head();
        for (unsigned position = 0; block != no_block; ++position) {
            const Bucket& bucket = table_.bucket(block);
            for (std::uint32_t left = bucket.occupied; left != 0; left &= left - 1) {
                const unsigned index = std::countr_zero(left);
                const std::uint8_t* slot = &bucket.slots[index * layout.slot_size];
                if (key != nullptr && !may_hold(slot, key)) continue;
                const std::uint8_t* entry = layout.in_place() ? slot : protect_entry(read_stub(slot).entry);
                if (entry == nullptr) return false;
                if (key != nullptr && std::memcmp(entry + layout.record_size, key, layout.key_size) != 0) {
                    continue;
                }
                if (!visit(SlotIndex{position, index}, slot, entry)) return true;
            }
            block = bucket.next;
        }
        return true;
    }

    void copy_to(ChainDraft& draft) const noexcept;

    [[nodiscard]] AttemptResult add(const std::uint8_t* key, const std::uint8_t* record) noexcept;
    [[nodiscard]] AttemptResult replace(SlotIndex index, const std::uint8_t* key,
                                        const std::uint8_t* record) noexcept;
    // Puts the draft in the chain's place. The caller retires the large entries that it left out.
    [[nodiscard]] AttemptResult publish(const ChainDraft& draft) noexcept;

private:
    using SlotContent = std::array<std::uint8_t, max_in_place>;

    [[nodiscard]] BlockNumber head() const noexcept { return target_ & ~bucket_flag; }
    [[nodiscard]] bool is_current() const noexcept { return link_->load() == target_; }

    // A quick test that most other keys fail.
    [[nodiscard]] bool may_hold(const std::uint8_t* slot, const std::uint8_t* key) const noexcept {
        const Layout& layout = table_.layout;
        if (!layout.in_place()) return read_stub(slot).tag == static_cast<std::uint32_t>(hash_);
        const std::uint8_t* held = slot + layout.record_size;
        return held[0] == key[0] && held[layout.key_size - 1] == key[layout.key_size - 1];
    }

    // A large entry outlives the chains that name it, and can die while an old one is still being read,
    // so it needs a hazard pointer of its own.
    // An entry is retired only after a swing of this link, so it is safe if the link is unchanged. Null if
    // not.
    [[nodiscard]] const std::uint8_t* protect_entry(BlockNumber entry) noexcept {
        table_.entries.protect(seat_, entry);
        return is_current() ? table_.entries.address(entry) : nullptr;
    }

    [[nodiscard]] BlockNumber allocate(Pool& pool) noexcept;
    [[nodiscard]] bool make_slot(const std::uint8_t* key, const std::uint8_t* record,
                                 SlotContent& content) noexcept;
    void discard_slot(const SlotContent& content) noexcept;
    void discard_chain(BlockNumber first) noexcept;
    [[nodiscard]] bool swing(std::uint32_t replacement) noexcept;
    [[nodiscard]] AttemptResult burst() noexcept;
    [[nodiscard]] AttemptResult spread(IndexNode& node) noexcept;

    Table& table_;
    const Seat seat_;
    const std::uint64_t hash_;
    // Where the descent ended, what that link held, and how many bits of the hash lead to it.
    Link* link_;
    std::uint32_t target_;
    unsigned depth_;
};

}  // namespace graftd::trie::htrie
