#include "dns/cache/cache_link.hpp"

#include <ranges>

#include "dns/cache/cache_key.hpp"

namespace graftd::dns {
namespace {

// Denial records are found by order, not by key, so only the latest entries are searched for them.
constexpr std::size_t max_pending_searched = 16;

std::size_t hash_of(Bytes key) noexcept {
    return std::hash<std::string_view>{}(as_text(key));
}

std::optional<EntryView> if_fresh(std::optional<EntryView> entry, CacheTime now) noexcept {
    return entry && entry->is_fresh(now) ? entry : std::nullopt;
}

std::optional<EntryView> fresh_cut_in(trie::Chain chain, CacheTime now) noexcept {
    for (const trie::Leaf& leaf : chain) {
        const EntryView entry{leaf.value()};
        if (entry.role() == Role::cut) return if_fresh(entry, now);
    }
    return std::nullopt;
}

}  // namespace

void CacheLink::submit(const EntryPtr& found, Generation learnt_in) {
    forget_settled();
    auto submission = std::make_shared<Submission>();
    submission->found = found;
    submission->generation = learnt_in;
    submission->partition = partition_;
    if (!cache_.submit(submission)) return;

    const std::size_t hash = hash_of(NameKey{found->name}.bytes());
    pending_.emplace_back(hash, submission);
    pending_by_hash_[hash].push_back(submission.get());
}

// Callers do this before they look into the trie, so that an entry is always in one place or the other.
void CacheLink::forget_settled() {
    for (; !pending_.empty() && pending_.front().second->settled.load(std::memory_order_acquire);
         pending_.pop_front()) {
        const auto bucket = pending_by_hash_.find(pending_.front().first);
        if (bucket == pending_by_hash_.end()) continue;
        std::erase(bucket->second, pending_.front().second.get());
        if (bucket->second.empty()) pending_by_hash_.erase(bucket);
    }
}

template <typename Visit>
void CacheLink::for_each_pending(Bytes key, NameView name, Visit visit) const {
    const auto bucket = pending_by_hash_.find(hash_of(key));
    if (bucket == pending_by_hash_.end()) return;
    for (const Submission* const submission : bucket->second | std::views::reverse) {
        if (submission->found->name == name && cache_.still_holds(*submission)) visit(submission->found);
    }
}

template <typename Visit>
void CacheLink::for_each_pending_denial(Visit visit) const {
    for (const auto& [hash, submission] :
         pending_ | std::views::reverse | std::views::take(max_pending_searched)) {
        const EntryPtr& found = submission->found;
        if (found->view().role() == Role::denial && cache_.still_holds(*submission)) visit(found);
    }
}

template <typename Use>
auto CacheLink::with_known(NameView name, RrType type, Use use) {
    forget_settled();
    const NameKey key{name};
    Known known;
    std::vector<EntryView> transients;
    const auto consider = [&](EntryView entry) {
        const auto withdraws = [&](EntryView newer) { return newer.supersedes(entry); };
        if (entry.is_transient()) {
            transients.push_back(entry);
        } else if (std::ranges::none_of(transients, withdraws)) {
            known.consider(entry, type);
        }
    };
    for_each_pending(key.bytes(), name, [&](const EntryPtr& found) { consider(found->view()); });
    const rcu::ReadGuard guard;
    for (const trie::Leaf& leaf : cache_.view(guard, partition_).find(key.bytes())) {
        const EntryView entry{leaf.value()};
        if (entry.answers(type)) entry.set_visited(true);
        consider(entry);
    }
    return use(known);
}

EntryPtr CacheLink::find(NameView name, RrType type, bool internal, CacheTime now) {
    return with_known(name, type, [&](const Known& known) -> EntryPtr {
        std::optional<EntryView> entry = if_fresh(known.data, now);
        if (!entry && internal) entry = if_fresh(known.internal, now);
        if (!entry) entry = if_fresh(known.problem, now);
        if (!entry) return nullptr;
        return make_cache_entry(name, entry->copy());
    });
}

CacheLink::LastFailure CacheLink::last_failure(NameView name, RrType type, CacheTime now) {
    return with_known(name, type, [&](const Known& known) {
        const bool recent = known.problem && now < known.problem->expires() + max_failure_ttl;
        return LastFailure{recent ? known.problem->lifetime() : 0, known.data.has_value()};
    });
}

CacheLink::ClosestCut CacheLink::closest_cut(NameView name, CacheTime now) {
    forget_settled();
    const NameKey key{name};
    std::optional<EntryView> deepest;
    std::size_t cut_labels = 0;
    std::size_t uncut_labels = 0;
    const auto consider = [&](EntryView entry, std::size_t labels) {
        uncut_labels = std::max(uncut_labels, labels);
        if (entry.kind() != EntryKind::delegation || (deepest && labels <= cut_labels)) return;
        deepest = entry;
        cut_labels = labels;
    };

    const rcu::ReadGuard guard;
    cache_.view(guard, partition_).for_each_prefix(key.bytes(), [&](std::size_t size, trie::Chain chain) {
        if (const auto entry = fresh_cut_in(chain, now)) {
            entry->set_visited(true);
            consider(*entry, labels_in_key(key.bytes().first(size)));
        }
    });
    for (std::size_t size = 0, labels = 0; size <= key.size() && !pending_.empty(); ++size) {
        if (size > 0 && key.bytes()[size - 1] != NameKey::terminator) continue;
        for_each_pending(key.bytes().first(size), name.suffix(labels), [&](const EntryPtr& found) {
            if (found->view().role() == Role::cut && found->view().is_fresh(now))
                consider(found->view(), labels);
        });
        ++labels;
    }
    return {deepest ? make_cache_entry(name.suffix(cut_labels), deepest->copy()) : nullptr, uncut_labels};
}

std::optional<NameView> CacheLink::denying_zone(NameView name) const {
    const rcu::ReadGuard guard;
    const NameKey key{name};
    constexpr std::array empty_label{NameKey::terminator};
    std::optional<std::size_t> deepest;
    trie::View view = cache_.view(guard, partition_);
    Bytes rest = key.bytes();
    for (std::size_t labels = 0; !view.empty(); ++labels) {
        if (!view.below(empty_label).empty()) deepest = labels;
        if (rest.empty()) break;
        const std::size_t label_size = std::ranges::find(rest, NameKey::terminator) - rest.begin() + 1;
        view = view.below(rest.first(label_size));
        rest = rest.subspan(label_size);
    }
    for_each_pending_denial([&](const EntryPtr& found) {
        const bool holds_name = name.is_within(found->name.suffix(found->zone_labels));
        if (holds_name) deepest = std::max(deepest.value_or(0), found->zone_labels);
    });
    return deepest ? std::optional{name.suffix(*deepest)} : std::nullopt;
}

EntryPtr CacheLink::denial_at_or_before(NameView zone, NameView name, RrType type, bool wrap,
                                        CacheTime now) const {
    EntryPtr nearest = stored_denial(zone, name, type, wrap, now);
    const auto nearness = [&](const EntryPtr& found) {
        return std::pair{found->name <= name, found->name.view()};
    };
    for_each_pending_denial([&](const EntryPtr& found) {
        const bool is_candidate = found->view().type() == type && found->view().is_fresh(now) &&
                                  found->name.suffix(found->zone_labels) == zone &&
                                  (wrap || found->name <= name);
        if (is_candidate && (!nearest || nearness(nearest) < nearness(found))) nearest = found;
    });
    return nearest;
}

EntryPtr CacheLink::stored_denial(NameView zone, NameView name, RrType type, bool wrap, CacheTime now) const {
    const CacheKey prefix = CacheKey::denials_of(zone, Partition::top_level);  // within the view of ours
    const rcu::ReadGuard guard;
    trie::Cursor cursor{cache_.view(guard, partition_).below(prefix.bytes())};
    const auto record_here = [&]() -> std::optional<EntryView> {
        for (const trie::Leaf& leaf : cursor.chain()) {
            if (const EntryView entry{leaf.value()}; entry.type() == type) return entry;
        }
        return std::nullopt;
    };

    cursor.seek(trie::Relation::less_equal, NameKey{name}.bytes().subspan(prefix.bytes().size() - 1));
    if (wrap && !record_here()) cursor.last();
    const auto entry = if_fresh(record_here(), now);
    if (!entry) return nullptr;

    entry->set_visited(true);
    Buffer key;
    append(key, prefix.bytes());
    append(key, cursor.key());
    return std::make_shared<const CacheEntry>(cache_entry_at(key, *entry));
}

std::shared_ptr<CacheLink> CacheLinks::to(Partition partition) {
    constexpr std::size_t max_idle_links = 512;  // reloads leave those of old partitions behind
    if (const auto known = links_.find(partition); known != links_.end()) return known->second;
    if (links_.size() >= max_idle_links)
        std::erase_if(links_, [](const auto& each) { return each.second.use_count() == 1; });
    return links_.emplace(partition, std::make_shared<CacheLink>(cache_, partition)).first->second;
}

}  // namespace graftd::dns
