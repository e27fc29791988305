#include "dns/policy/rule_buckets.hpp"

#include <algorithm>
#include <cassert>

namespace graftd::dns::list_layout {
namespace {

// A lookup reads half a bucket, so about two cache lines.
constexpr std::size_t full_bucket_size = 200;

struct BucketEntry {
    static constexpr std::size_t head_size = 2;

    std::size_t shared;
    Bytes rest;
    Marks marks;

    static BucketEntry take(Bytes& entries) noexcept {
        const std::size_t end = head_size + entries[1];
        const BucketEntry entry{
            entries[0], entries.subspan(head_size, entries[1]), {entries[end], entries[end + 1]}};
        entries = entries.subspan(end + sizeof(Marks));
        return entry;
    }
    void append_to(Buffer& bucket) const {
        const std::size_t start = bucket.size();
        bucket.resize(start + head_size + rest.size() + sizeof(Marks));
        bucket[start] = static_cast<std::uint8_t>(shared);
        bucket[start + 1] = static_cast<std::uint8_t>(rest.size());
        std::ranges::copy(marks, std::ranges::copy(rest, &bucket[start + head_size]).out);
    }
};

std::size_t shared_size(Bytes left, Bytes right) noexcept {
    return std::ranges::mismatch(left, right).in1 - left.begin();
}

Buffer joined(Bytes first, Bytes second, Bytes third = {}) {
    Buffer bytes;
    for (const Bytes part : {first, second, third}) append(bytes, part);
    return bytes;
}

// No key is put together. It is enough to know how much of `key` the entry before had.
template <typename Visit>
void for_each_prefix_among(Bytes entries, Bytes key, const Visit& visit) noexcept {
    for (std::size_t matched = 0; !entries.empty();) {
        const BucketEntry entry = BucketEntry::take(entries);
        if (entry.shared > matched) continue;  // it parts from the key where the one before did
        if (entry.shared < matched) return;    // it comes after the key
        const std::size_t more = shared_size(entry.rest, key.subspan(matched));
        matched += more;
        if (more == entry.rest.size()) {
            visit(matched, KeyRules{entry.marks});
        } else if (matched == key.size() || entry.rest[more] > key[matched]) {
            return;
        }
    }
}

}  // namespace

void BucketWriter::add(Bytes key, Marks marks) {
    assert(fits_bucket(key) && key.size() < max_name_size && as_text(last_key_) < as_text(key));
    std::size_t shared = shared_size(last_key_, key);
    while (!ancestor_sizes_.empty() && ancestor_sizes_.back() > shared) ancestor_sizes_.pop_back();
    if (bucket_.empty()) {
        bucket_key_.assign(key.begin(), key.end());
        bucket_.push_back(ancestor_sizes_.empty() ? 0 : ancestor_sizes_.back());
        shared = 0;
    }
    BucketEntry{shared, key.subspan(shared), marks}.append_to(bucket_);
    ancestor_sizes_.push_back(static_cast<std::uint8_t>(key.size()));
    last_key_.assign(key.begin(), key.end());
    if (bucket_.size() >= full_bucket_size) close_bucket();
}

void BucketWriter::close_bucket() {
    if (!bucket_.empty()) buckets_.add(bucket_key_, bucket_);
    bucket_.clear();
}

void BucketWriter::move_into(trie::Trie& list) && {
    close_bucket();
    trie::Trie built = std::move(buckets_).build(list.group());
    list.graft(buckets_key, built).value();
}

bool BucketReader::next() noexcept {
    if (rest_.empty()) return false;
    const BucketEntry entry = BucketEntry::take(rest_);
    std::ranges::copy(entry.rest, &key_[entry.shared]);
    key_size_ = entry.shared + entry.rest.size();
    marks_ = entry.marks;
    return true;
}

// An ancestor in an earlier bucket sorts before this bucket's key, and so is a prefix of that too.
void for_each_covering(trie::View list, Bytes key,
                       trie::FunctionRef<void(std::size_t, const KeyRules&)> visit) noexcept {
    list.for_each_prefix(key, [&](std::size_t size, trie::Chain chain) { visit(size, KeyRules::of(chain)); });
    trie::Cursor buckets{list.below(buckets_key)};
    while (!key.empty() && buckets.seek(trie::Relation::less_equal, key)) {
        const Bytes bucket = buckets.chain().front().value();
        for_each_prefix_among(bucket.subspan(1), key, visit);
        key = key.first(std::min<std::size_t>(bucket.front(), shared_size(buckets.key(), key)));
    }
}

void loosen(trie::Writer& lists, Bytes prefix, Bytes key) {
    trie::Cursor buckets{lists.writer_view().below(prefix).below(buckets_key)};
    if (!fits_bucket(key) || !buckets.seek(trie::Relation::less_equal, key)) return;
    const Bytes bucket = buckets.chain().front().value();
    std::optional<Marks> marks;
    for_each_prefix_among(bucket.subspan(1), key, [&](std::size_t size, const KeyRules& rules) {
        if (size == key.size()) marks = rules.marks;
    });
    if (!marks) return;

    Buffer others{bucket.front()};
    Buffer last_key;
    for (BucketReader entry{buckets.chain()}; entry.next();) {
        if (as_text(entry.key()) == as_text(key)) continue;
        const std::size_t shared = shared_size(last_key, entry.key());
        BucketEntry{shared, entry.key().subspan(shared), entry.marks()}.append_to(others);
        last_key.assign(entry.key().begin(), entry.key().end());
    }
    const Buffer bucket_key = joined(prefix, buckets_key, buckets.key());
    if (last_key.empty()) {
        lists.erase(bucket_key);
    } else {
        lists.assign(bucket_key, trie::Value{others});
    }
    lists.insert(joined(prefix, key), *marks);
}

}  // namespace graftd::dns::list_layout
