#include "dns/cache/cache_walk.hpp"

#include "dns/cache/cache_key.hpp"
#include "dns/text/record_text.hpp"

namespace graftd::dns {
namespace {

constexpr std::size_t slice_size = 256;

}  // namespace

std::vector<CacheEntry> CacheWalk::next_slice() {
    std::vector<CacheEntry> slice;
    const rcu::ReadGuard guard;
    trie::Cursor cursor{cache_.view(guard, partition_)};
    if (last_key_) {
        cursor.seek(trie::Relation::greater, *last_key_);
    } else {
        cursor.seek(trie::Relation::greater_equal, top_.bytes());
    }
    for (skip_other_partitions(cursor);
         cursor && slice.size() < slice_size && as_text(cursor.key()).starts_with(as_text(top_.bytes()));
         cursor.next(), skip_other_partitions(cursor)) {
        for (const trie::Leaf& leaf : cursor.chain())
            slice.push_back(cache_entry_at(cursor.key(), EntryView{leaf.value()}));
        last_key_.emplace(cursor.key().begin(), cursor.key().end());
    }
    return slice;
}

std::string describe(NameView name, EntryView entry, CacheTime now) {
    const std::string subject = entry.type() == ordinary_types ? to_text(name) : to_text(name, entry.type());
    std::string text = fmt::format("{}: {}", subject, to_text(entry.kind()));
    if (entry.security() != Security::insecure) text += fmt::format(", {}", to_text(entry.security()));
    if (entry.role() == Role::internal) text += ", for the resolver's own use";
    text += entry.is_fresh(now) ? fmt::format(", {} s left", entry.ttl(now))
                                : fmt::format(", expired {} s ago", now - entry.expires());
    if (const auto note = entry.note()) text += fmt::format(" ({})", note->text);
    return text;
}

std::string to_text(const CacheEntry& cache_entry, CacheTime now) {
    const EntryView entry = cache_entry.view();
    std::string text = fmt::format("; {}\n", describe(cache_entry.name, entry, now));
    text += to_text(entry.rrset(cache_entry.name, entry.ttl(now)));
    entry.for_each_extra(entry.ttl(now), [&](Section, const RRsetView& rrset) { text += to_text(rrset); });
    return text;
}

}  // namespace graftd::dns
