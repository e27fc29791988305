// Keys and values in any order, from which a trie is built in one go: sorted, bottom-up, and packed once.
// For many keys that is several times quicker than inserting each. It belongs to one thread at a time.
#pragma once

#include <memory>
#include <vector>

#include "trie/fractal/trie.hpp"

namespace graftd::trie {

class Batch {
public:
    // Is shown a key's first value and a later one. If it returns true, the later one gets no leaf.
    using Fold = FunctionRef<bool(std::span<std::uint8_t> first, std::span<const std::uint8_t> later)>;

    // Copies both, which takes 22 bytes besides. Throws as a change to a trie does.
    void add(Key key, Value value);

    [[nodiscard]] std::size_t size() const noexcept { return items_.size(); }
    // In the order of adding.
    [[nodiscard]] Key key(std::size_t index) const noexcept { return items_[index].key(); }
    // Whether `key` is greater than the last that was added, if any was.
    [[nodiscard]] bool ends_before(Key key) const noexcept {
        return items_.empty() || as_text(items_.back().key()) < as_text(key);
    }
    // Whether no key is less than the one before it. Then there is nothing to sort.
    [[nodiscard]] bool is_sorted() const noexcept { return is_sorted_; }

    // A staging trie, in which the values of one key are its chain, in the order of adding.
    // The batch is left empty, even if this throws.
    [[nodiscard]] Trie build(const Group& group, Fold fold = {}) &&;

private:
    class Sorter;

    struct Item {
        std::uint64_t window;  // the Sorter's
        std::uint8_t* record;  // key size (u16) | value size (u32) | key | value

        [[nodiscard]] Key key() const noexcept;
        [[nodiscard]] std::span<std::uint8_t> value() const noexcept;
    };

    [[nodiscard]] std::uint8_t* room_for(std::size_t size);

    std::vector<Item> items_;
    std::vector<std::unique_ptr<std::uint8_t[]>> blocks_;  // NOLINT(modernize-avoid-c-arrays): not cleared
    std::size_t block_size_ = 0;
    std::size_t block_used_ = 0;
    bool is_sorted_ = true;
};

}  // namespace graftd::trie
