// A private copy of a chain of buckets, in which a change is made before it is published.
#pragma once

#include <bit>
#include <cstring>

#include "trie/htrie/layout.hpp"

namespace graftd::trie::htrie {

struct SlotIndex {
    unsigned bucket = 0;
    unsigned slot = 0;
};

// A slot is plain bytes and holds no Stub object, so it is copied and not cast.
[[nodiscard]] inline Stub read_stub(const std::uint8_t* slot) noexcept {
    Stub stub{};
    std::memcpy(&stub, slot, sizeof stub);
    return stub;
}

class ChainDraft {
public:
    explicit ChainDraft(const Layout& layout) noexcept : layout_{layout} {}

    [[nodiscard]] std::span<const Bucket> buckets() const noexcept { return {buckets_.data(), length_}; }
    void push_bucket(const Bucket& bucket) noexcept { buckets_[length_++] = bucket; }

    // Whether add() would have to start another bucket after a full one.
    [[nodiscard]] bool is_brimful() const noexcept {
        return length_ != 0 && buckets_[length_ - 1].occupied == layout_.all_slots();
    }

    // The caller has made sure that the chain will not pass max_chain.
    void add(const std::uint8_t* content) noexcept {
        if (length_ == 0 || is_brimful()) push_bucket({});
        Bucket& last = buckets_[length_ - 1];
        const unsigned slot = std::countr_one(last.occupied);
        last.occupied |= 1U << slot;
        replace({length_ - 1, slot}, content);
    }

    void replace(SlotIndex index, const std::uint8_t* content) noexcept {
        std::memcpy(at(index), content, layout_.slot_size);
    }

    // Leaves a hole, so that other indexes stay valid until pack().
    void remove(SlotIndex index) noexcept { buckets_[index.bucket].occupied &= ~(1U << index.slot); }

    // Fills holes from the end of the chain, and drops the buckets that this empties.
    // This restores the rule that only the last bucket has room, on which the budget of buckets rests.
    void pack() noexcept {
        unsigned target = 0;
        while (target < length_) {
            const unsigned last = length_ - 1;
            if (buckets_[last].occupied == 0) {
                --length_;
            } else if (target == last || buckets_[target].occupied == layout_.all_slots()) {
                ++target;
            } else {
                const unsigned from = std::countr_zero(buckets_[last].occupied);
                const unsigned to = std::countr_one(buckets_[target].occupied);
                replace({target, to}, at({last, from}));
                buckets_[target].occupied |= 1U << to;
                remove({last, from});
            }
        }
    }

private:
    std::uint8_t* at(SlotIndex index) noexcept {
        return &buckets_[index.bucket].slots[index.slot * layout_.slot_size];
    }

    const Layout& layout_;
    unsigned length_ = 0;
    std::array<Bucket, max_chain> buckets_;
};

}  // namespace graftd::trie::htrie
