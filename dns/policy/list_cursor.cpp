#include "dns/policy/list_cursor.hpp"

#include <cassert>

#include "dns/store/version_diff.hpp"

namespace graftd::dns::list_layout {

void ListCursor::seek(trie::Relation relation, Bytes key) noexcept {
    assert(relation == trie::Relation::greater_equal);
    loose_.seek(relation, key);
    const bool has_bucket = buckets_.seek(trie::Relation::less_equal, key) || buckets_.first();
    bucket_ = has_bucket ? BucketReader{buckets_.chain()} : BucketReader{};
    do {
        next_in_buckets();
    } while (has_entry_ && as_text(bucket_.key()) < as_text(key));
    settle();
}

void ListCursor::next() noexcept {
    if (is_on_loose_) {
        loose_.next();
    } else {
        next_in_buckets();
    }
    settle();
}

ListCursor::Entry ListCursor::operator*() const noexcept {
    if (!is_on_loose_) return {bucket_.key(), {bucket_.marks()}};
    return {loose_.key(),
            is_pattern_key(loose_.key()) ? KeyRules{.chain = loose_.chain()} : KeyRules::of(loose_.chain())};
}

void ListCursor::next_in_buckets() noexcept {
    has_entry_ = bucket_.next();
    if (has_entry_ || !buckets_.next()) return;
    bucket_ = BucketReader{buckets_.chain()};
    has_entry_ = bucket_.next();
}

// The heading and the buckets are keys of the same trie as the loose rules.
void ListCursor::settle() noexcept {
    constexpr std::array<std::uint8_t, 2> after_buckets{buckets_key[0], buckets_key[1] + 1};
    if (loose_ && as_text(loose_.key()) == as_text(heading_key)) loose_.next();
    if (loose_ && as_text(loose_.key()).starts_with(as_text(buckets_key)))
        loose_.seek(trie::Relation::greater_equal, after_buckets);
    is_on_loose_ = loose_ && (!has_entry_ || as_text(loose_.key()) < as_text(bucket_.key()));
}

bool hold_the_same(const KeyRules& left, const KeyRules& right) noexcept {
    if (left.chain && right.chain) return dns::hold_the_same(left.chain, right.chain);
    return left.marks == right.marks && left.chain.size() <= 1 && right.chain.size() <= 1;
}

}  // namespace graftd::dns::list_layout
