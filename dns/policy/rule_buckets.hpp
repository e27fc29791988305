// A list's names in order, a dozen or so to a leaf, each written as its difference from the one before
// (front coding). A name then takes about 20 bytes, where a leaf and nodes of its own take 50.
//
//     bucket  the size of the longest key in earlier buckets that its own begins with (u8), then entries
//     entry   bytes shared with the entry before (u8) | bytes that follow (u8) | those | Marks
//
// A bucket's key in the trie is that of its first entry, and stays if that entry is taken out.
#pragma once

#include "dns/policy/list_layout.hpp"
#include "trie/fractal/batch.hpp"

namespace graftd::dns::list_layout {

// Any name but the root may go into a bucket, if it has no local data.
[[nodiscard]] inline bool fits_bucket(Bytes key) noexcept {
    return !key.empty() && key.front() != NameKey::terminator;
}

class BucketWriter {
public:
    // The keys must ascend.
    void add(Bytes key, Marks marks);
    // `list` has no buckets so far.
    void move_into(trie::Trie& list) &&;

private:
    void close_bucket();

    trie::Batch buckets_;
    Buffer bucket_key_;
    Buffer bucket_;
    Buffer last_key_;
    Buffer ancestor_sizes_;  // of the keys so far that the last one begins with, itself included
};

class BucketReader {
public:
    BucketReader() noexcept = default;  // of no entries
    // It starts before the first entry.
    explicit BucketReader(trie::Chain bucket) noexcept : rest_{bucket.front().value().subspan(1)} {}

    // Says whether there was another.
    bool next() noexcept;
    [[nodiscard]] Bytes key() const noexcept { return {key_.data(), key_size_}; }
    [[nodiscard]] Marks marks() const noexcept { return marks_; }

private:
    Bytes rest_;
    std::array<std::uint8_t, max_name_size> key_{};
    std::size_t key_size_ = 0;
    Marks marks_{};
};

// Calls `visit(size, rules)` for the name with this key and each ancestor that has rules, loose or not, in no
// particular order. It neither waits nor allocates.
void for_each_covering(trie::View list, Bytes key,
                       trie::FunctionRef<void(std::size_t, const KeyRules&)> visit) noexcept;

// Gives `key` a leaf of its own, if it is in a bucket, so that it can be changed. The list lies under
// `prefix`. That takes two changes, so `lists` must be out of readers' sight, and is spoilt by a throw.
void loosen(trie::Writer& lists, Bytes prefix, Bytes key);

}  // namespace graftd::dns::list_layout
