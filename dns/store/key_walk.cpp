#include "dns/store/key_walk.hpp"

#include <algorithm>
#include <set>

#include "trie/fractal/cursor.hpp"

namespace graftd::dns {
namespace {

using Lines = std::vector<VersionDiff::Line>;

bool hold_the_same(trie::Chain left, trie::Chain right) noexcept {
    return std::ranges::equal(left, right, [](const trie::Leaf& one, const trie::Leaf& other) {
        return std::ranges::equal(one.value(), other.value());
    });
}

// Lists the lines that `others` lacks, and counts them.
std::size_t list_missing(const Lines& lines, const Lines& others, char sign, std::string& text) {
    std::set<std::string_view> shared;
    for (const VersionDiff::Line& line : others) shared.insert(line.identity);
    std::size_t count = 0;
    for (const VersionDiff::Line& line : lines) {
        if (shared.contains(line.identity)) continue;
        text += sign + line.text + '\n';
        ++count;
    }
    return count;
}

}  // namespace

void KeyWalk::for_each(Visitor visit, const std::function<void()>& after_slice) const {
    Buffer next_key;
    for (bool has_more = true; has_more;) {
        {
            const trie::rcu::ReadGuard guard;
            trie::Cursor cursor{open_(guard)};
            cursor.seek(trie::Relation::greater_equal, next_key);
            for (std::size_t count = 0; cursor && count < keys_per_slice; ++count, cursor.next())
                visit(cursor.key(), cursor.chain());
            has_more = static_cast<bool>(cursor);
            if (has_more) next_key.assign(cursor.key().begin(), cursor.key().end());
        }
        if (after_slice) after_slice();
    }
}

VersionDiff VersionDiff::between(const KeyWalk& before, trie::View after, Describe describe) {
    VersionDiff diff;
    const auto compare = [&](Bytes key, trie::Chain old_chain, trie::Chain new_chain) {
        if (hold_the_same(old_chain, new_chain)) return;
        const Lines old_lines = old_chain ? describe(key, old_chain) : Lines{};
        const Lines new_lines = new_chain ? describe(key, new_chain) : Lines{};
        diff.deleted += list_missing(old_lines, new_lines, '-', diff.text);
        diff.added += list_missing(new_lines, old_lines, '+', diff.text);
    };
    Buffer next_key;
    for (bool has_more = true; has_more;) {
        const trie::rcu::ReadGuard guard;
        trie::Cursor old_key{before.open(guard)};
        trie::Cursor new_key{after};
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
            compare(key, in_old ? old_key.chain() : trie::Chain{}, in_new ? new_key.chain() : trie::Chain{});
            if (in_old) old_key.next();
            if (in_new) new_key.next();
        }
    }
    return diff;
}

}  // namespace graftd::dns
