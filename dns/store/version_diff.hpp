// How two versions of a zone or a list differ.
#pragma once

#include <string>
#include <vector>

#include "dns/store/key_walk.hpp"

namespace graftd::dns {

[[nodiscard]] bool hold_the_same(trie::Chain left, trie::Chain right) noexcept;

struct VersionDiff {
    // What is under a key, as people read it. Two are the same if their identities are.
    struct Line {
        std::string identity;
        std::string text;
    };
    using Lines = std::vector<Line>;

    // `describe(key, held)` gives the Lines for what a `Cursor` finds under a key.
    template <typename Cursor = trie::Cursor>
    [[nodiscard]] static VersionDiff between(const KeyWalk& before, trie::View after, const auto& describe);

    void add_key(const Lines& before, const Lines& after);

    // Key by key: each line that goes, after a "-", then each that comes, after a "+".
    std::string text;
    std::size_t added = 0;
    std::size_t deleted = 0;
};

template <typename Cursor>
VersionDiff VersionDiff::between(const KeyWalk& before, trie::View after, const auto& describe) {
    const auto held_at = [](const Cursor& cursor) {
        const auto [key, held] = *cursor;
        return held;
    };
    VersionDiff diff;
    Buffer next_key;
    for (bool has_more = true; has_more;) {
        const trie::rcu::ReadGuard guard;
        Cursor old_key{before.open(guard)};
        Cursor new_key{after};
        old_key.seek(trie::Relation::greater_equal, next_key);
        new_key.seek(trie::Relation::greater_equal, next_key);
        for (std::size_t count = 0; (has_more = old_key || new_key); ++count) {
            const bool in_old = old_key && (!new_key || as_text(old_key.key()) <= as_text(new_key.key()));
            const bool in_new = new_key && (!old_key || as_text(new_key.key()) <= as_text(old_key.key()));
            const Bytes key = in_old ? old_key.key() : new_key.key();
            if (count == KeyWalk::keys_per_slice) {
                next_key.assign(key.begin(), key.end());
                break;
            }
            if (!in_old || !in_new || !hold_the_same(held_at(old_key), held_at(new_key))) {
                diff.add_key(in_old ? describe(key, held_at(old_key)) : Lines{},
                             in_new ? describe(key, held_at(new_key)) : Lines{});
            }
            if (in_old) old_key.next();
            if (in_new) new_key.next();
        }
    }
    return diff;
}

}  // namespace graftd::dns
