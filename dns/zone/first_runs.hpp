// The chain of each owner of a zone that is being built, as its first run of records made it.
#pragma once

#include "dns/wire/bytes.hpp"
#include "trie/fractal/batch.hpp"

namespace graftd::dns {

class FirstRuns {
public:
    // Begins to find out whether an owner is new, and says if that is certain already. If not, is_new() must
    // follow, but other work had better come between: the answer lies in memory that is seldom cached.
    [[nodiscard]] bool look_up(Bytes key);
    // In a large zone it denies about one new owner in a thousand, whose records then only take the longer
    // way.
    [[nodiscard]] bool is_new(Bytes key);
    void add(Bytes key, std::span<const trie::Value> chain);
    [[nodiscard]] trie::Trie build(const trie::Group& group) &&;

private:
    void grow_filter();
    [[nodiscard]] std::uint64_t& word_of(std::uint64_t hash) noexcept;
    bool add_to_filter(std::uint64_t hash) noexcept;

    trie::Batch batch_;
    // A Bloom filter with one word for a key. An exact table would not fit the processor's caches.
    std::vector<std::uint64_t> filter_;
    std::uint64_t looked_up_ = 0;  // its hash
    // Those that it has denied are not in the batch, and must be denied again after the filter has grown.
    trie::Batch denied_;
};

}  // namespace graftd::dns
