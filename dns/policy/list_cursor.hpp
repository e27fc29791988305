// Goes forward through a list's patterns and rules in the order of their keys, whether they are loose or in
// buckets. It lasts as long as its View.
#pragma once

#include "dns/policy/rule_buckets.hpp"

namespace graftd::dns::list_layout {

class ListCursor {
public:
    struct Entry {
        Bytes key;       // held by the cursor until it moves
        KeyRules rules;  // for a pattern, only the chain
    };

    // It starts on no key.
    explicit ListCursor(trie::View list) noexcept : loose_{list}, buckets_{list.below(buckets_key)} {}

    // `relation` is greater_equal.
    void seek(trie::Relation relation, Bytes key) noexcept;
    void next() noexcept;

    explicit operator bool() const noexcept { return loose_ || has_entry_; }
    [[nodiscard]] Bytes key() const noexcept { return is_on_loose_ ? loose_.key() : bucket_.key(); }
    [[nodiscard]] Entry operator*() const noexcept;

private:
    void next_in_buckets() noexcept;
    void settle() noexcept;

    trie::Cursor loose_;
    trie::Cursor buckets_;
    BucketReader bucket_;
    bool has_entry_ = false;
    bool is_on_loose_ = false;
};

[[nodiscard]] bool hold_the_same(const KeyRules& left, const KeyRules& right) noexcept;

}  // namespace graftd::dns::list_layout
