// Keys and values in any order, from which a trie is built in one go: sorted, bottom-up, and packed once.
// For many keys that is several times quicker than inserting each. It belongs to one thread at a time.
#pragma once

#include <memory>
#include <vector>

#include "trie/fractal/trie.hpp"

namespace graftd::trie {

class Batch {
public:
    // Copies both, which takes 6 bytes besides. Throws as a change to a trie does.
    void add(Key key, Value value);

    [[nodiscard]] std::size_t size() const noexcept { return size_; }
    // In the order of adding, once for each value.
    void for_each_key(FunctionRef<void(Key)> visit) const;
    // In the order of the keys, and then of adding. What it shows lasts as long as the batch.
    void for_each_sorted(FunctionRef<void(Key key, std::span<const std::uint8_t> value)> visit) const;
    // Whether `key` is greater than the last that was added, if any was.
    [[nodiscard]] bool ends_before(Key key) const noexcept {
        return size_ == 0 || as_text(last_key_) < as_text(key);
    }

    // A staging trie, in which the values of one key are its chain, in the order of adding.
    // The batch is left empty, even if this throws.
    [[nodiscard]] Trie build(const Group& group) &&;

private:
    struct Free {
        void operator()(void* memory) const noexcept;
    };
    struct Block {
        std::unique_ptr<std::uint8_t, Free> memory;
        std::size_t size = 0;
        std::size_t used = 0;
    };

    template <typename Element>
    [[nodiscard]] static std::unique_ptr<Element, Free> allocate(std::size_t count);
    template <typename Visit>
    void for_each_record(Visit visit) const;

    std::vector<Block> blocks_;
    std::size_t size_ = 0;
    Key last_key_;
    bool is_sorted_ = true;
};

}  // namespace graftd::trie
