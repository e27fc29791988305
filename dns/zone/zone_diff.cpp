#include "dns/zone/zone_diff.hpp"

#include <algorithm>
#include <set>

#include "dns/zone/name_records.hpp"
#include "trie/fractal/cursor.hpp"

namespace graftd::dns {
namespace {

bool hold_the_same(trie::Chain left, trie::Chain right) noexcept {
    return std::ranges::equal(left, right, [](const trie::Leaf& one, const trie::Leaf& other) {
        return std::ranges::equal(one.value(), other.value());
    });
}

// Lists the records of `chain` that `other` lacks, and counts them.
std::size_t list_missing(const ZoneContent& zone, Bytes key, trie::Chain chain, trie::Chain other, char sign,
                         std::string& text) {
    std::set<std::string> shared;
    zone.for_each_record_at(key, other,
                            [&](const RecordView& record) { shared.insert(record_identity(record)); });

    std::size_t count = 0;
    zone.for_each_record_at(key, chain, [&](const RecordView& record) {
        if (shared.contains(record_identity(record))) return;
        text += sign + to_text(record) + '\n';
        ++count;
    });
    return count;
}

}  // namespace

ZoneDiff diff_zones(const std::optional<ZoneContent>& before, const ZoneContent& after) {
    ZoneDiff diff;
    trie::Cursor old_name{before ? before->names() : trie::View{}};
    trie::Cursor new_name{after.names()};
    old_name.first();
    new_name.first();
    while (old_name || new_name) {
        const bool in_old = old_name && (!new_name || as_text(old_name.key()) <= as_text(new_name.key()));
        const bool in_new = new_name && (!old_name || as_text(new_name.key()) <= as_text(old_name.key()));
        const Bytes key = in_old ? old_name.key() : new_name.key();
        const trie::Chain old_chain = in_old ? old_name.chain() : trie::Chain{};
        const trie::Chain new_chain = in_new ? new_name.chain() : trie::Chain{};
        if (!hold_the_same(old_chain, new_chain)) {
            diff.deleted += list_missing(after, key, old_chain, new_chain, '-', diff.text);
            diff.added += list_missing(after, key, new_chain, old_chain, '+', diff.text);
        }
        if (in_old) old_name.next();
        if (in_new) new_name.next();
    }
    return diff;
}

}  // namespace graftd::dns
