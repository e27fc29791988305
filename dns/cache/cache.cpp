#include "dns/cache/cache.hpp"

#include <algorithm>

#include "dns/cache/cache_key.hpp"

namespace graftd::dns {
namespace {

using namespace std::chrono_literals;

// Of the usable size, this many eighths are for entries and nodes. The rest is for what waits for a grace
// period and for the allocator's gaps.
constexpr std::size_t live_eighths = 6;
// The allocator grows in steps, and has a slab open for each size however small the cache.
constexpr std::size_t allocator_step = std::size_t{2} << 20;
constexpr std::size_t least_slack = 2 * allocator_step;
constexpr std::size_t retired_limit = std::size_t{128} << 10;
// Packing holds a second copy of the nodes for a while, and a full cache has no room for that.
constexpr std::size_t never_pack = SIZE_MAX;

constexpr std::size_t eviction_slice_keys = 16;
constexpr std::size_t max_slices_per_store = 256;
constexpr std::size_t expiry_slice_keys = 4096;
constexpr Duration expiry_interval = 1s;
// A cache that has been given nothing for this long needs no room, and is seldom looked at.
constexpr Duration idle_after = 10s;
constexpr Duration idle_interval = 60s;
// While entries keep coming they are stored in batches, which spares readers a system call for each.
constexpr Duration batch_interval = 4ms;

void count(std::atomic<std::uint64_t>& counter, std::size_t amount = 1) noexcept {
    counter.fetch_add(amount, std::memory_order_relaxed);
}

// Even in every role at once, these fill less than a name's chain.
constexpr std::array common_types{ordinary_types, RrType::a,    RrType::aaaa, RrType::https, RrType::svcb,
                                  RrType::cname,  RrType::ns,   RrType::soa,  RrType::ds,    RrType::dnskey,
                                  RrType::mx,     RrType::txt,  RrType::srv,  RrType::ptr,   RrType::caa,
                                  RrType::tlsa,   RrType::naptr};
static_assert(common_types.size() * 3 + 1 < Cache::max_entries_per_name);

// The entry that gives way in a full chain: one of an odd type, and unused if there is such a one.
const trie::Leaf& least_useful(trie::Chain chain) noexcept {
    return *std::ranges::min_element(chain, {}, [](const trie::Leaf& leaf) {
        const EntryView entry{leaf.value()};
        const bool is_common = std::ranges::find(common_types, entry.type()) != common_types.end();
        return std::tuple{is_common, entry.is_visited(), entry.expires() - entry.lifetime()};
    });
}

bool failed_validation(EntryView entry) noexcept {
    return entry.security() >= Security::bogus;
}

}  // namespace

Cache::Cache(const CacheSettings& settings, const Clock& clock, std::function<void()> wake_writer)
    : trie_{trie::Group{{.retired_limit = retired_limit, .pack_from = never_pack}}},
      clock_{clock},
      queue_{std::move(wake_writer)},
      settings_{settings} {}

Generation Cache::generation() const noexcept {
    std::ignore = clock_.now();  // a step that has already happened must not count against the caller
    return Generation{clock_.steps()} << 32 | invalidations_.count();
}

// Across a step of the clock, an entry's expiry may have been reckoned from both sides of it.
bool Cache::still_holds(const Submission& submission) const noexcept {
    return submission.generation >> 32 == clock_.steps() &&
           !invalidations_.affects(*submission.found, static_cast<std::uint32_t>(submission.generation));
}

bool Cache::submit(const std::shared_ptr<Submission>& submission) {
    const bool posted = queue_.post(submission);
    if (!posted) count(counts_.declined);
    return posted;
}

CacheStatistics Cache::statistics() const noexcept {
    return {trie_.group().memory(), queue_.length(), counts_.stored,
            counts_.evicted,        counts_.expired, counts_.declined};
}

Duration Cache::maintain(Instant now, const std::function<void(const CacheEntry&)>& observe) {
    const CacheTime time = clock_.at(now);
    follow_clock();
    const std::size_t taken = queue_.take_all([&](const Submission& submission) {
        if (!still_holds(submission)) return;
        store(*submission.found, time, submission.partition);
        if (observe) observe(*submission.found);
    });
    try {
        if (now >= next_expiry_slice_) {
            next_expiry_slice_ = now + expiry_interval;
            expire_slice(time);
        }
        // Only a cache whose size was lowered is still over its target here.
        for (std::size_t slice = 0; slice < max_slices_per_store && is_over_target(); ++slice)
            evict_slice(time);
    } catch (const std::bad_alloc&) {
        return expiry_interval;
    }
    if (is_over_target()) return {};
    if (taken > 0 || !queue_.try_sleep()) {
        busy_until_ = now + idle_after;
        return batch_interval;
    }
    // A step of the clock may put right what is bogus, and must not go unnoticed.
    return now < busy_until_ || time < bogus_until_ ? expiry_interval : idle_interval;
}

void Cache::store(const CacheEntry& cache_entry, CacheTime now, Partition partition) noexcept {
    if (!std::ranges::binary_search(partitions_, partition)) return;
    try {
        if (cache_entry.view().is_transient()) {
            trie_.erase_if(CacheKey{cache_entry, partition}.bytes(), [&](const trie::Leaf& leaf) {
                return cache_entry.view().supersedes(EntryView{leaf.value()});
            });
            return;
        }
        if (failed_validation(cache_entry.view()))
            bogus_until_ = std::max(bogus_until_, cache_entry.view().expires());
        for (std::size_t slice = 0; slice < max_slices_per_store && is_over_target(); ++slice)
            evict_slice(now);
        // Gaps can hold the total up though little is live. Evicting closes them in the end.
        const std::size_t ceiling = std::max(usable_size(), live_target() + least_slack);
        const auto is_full = [&] { return trie_.group().memory().held > ceiling; };
        if (is_full()) evict_slice(now);
        if (!is_full()) {
            insert(CacheKey{cache_entry, partition}.bytes(), cache_entry);
            count(counts_.stored);
            return;
        }
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): counted below
    }
    count(counts_.declined);
}

void Cache::insert(Bytes key, const CacheEntry& cache_entry) {
    if (trie_.insert(key, cache_entry.block) != nullptr) return;

    // The new entry goes in before the old ones go out, so that readers never find neither.
    const auto is_obsolete = [&](const trie::Leaf& leaf) {
        return cache_entry.view().supersedes(EntryView{leaf.value()});
    };
    const trie::Chain chain = trie_.writer_view().find(key);
    const auto obsolete = std::ranges::find_if(chain, is_obsolete);
    const bool has_room = obsolete == chain.end() && chain.size() < max_entries_per_name;
    const trie::Leaf* const added =
        has_room ? &trie_.append(key, cache_entry.block)
                 : trie_.replace(key, obsolete == chain.end() ? least_useful(chain) : *obsolete,
                                 cache_entry.block);
    trie_.erase_if(key, [&](const trie::Leaf& leaf) { return &leaf != added && is_obsolete(leaf); });
}

// Less one step, so that the step which fills the cache does not pass its size.
std::size_t Cache::usable_size() const noexcept {
    return settings_.size - std::min(allocator_step, settings_.size / 4);
}

std::size_t Cache::live_target() const noexcept {
    return usable_size() / 8 * live_eighths;
}

bool Cache::is_over_target() const noexcept {
    return !trie_.empty() && trie_.group().memory().live() > live_target();
}

bool Cache::is_dead(EntryView entry, CacheTime now) const noexcept {
    std::uint32_t afterlife = 0;
    if (entry.role() == Role::data && settings_.serve_stale) afterlife = max_stale_age;
    if (entry.role() == Role::problem) afterlife = max_failure_ttl;  // the next failure backs off from it
    return now >= entry.expires() + afterlife;
}

// SIEVE, with key order standing in for the queue: the hand spares what was used since it last came by, and
// a new entry starts unmarked. So names that are asked once go in one pass, however many there are.
void Cache::evict_slice(CacheTime now) {
    const auto collected =
        trie_.collect(eviction_hand_, eviction_slice_keys, [&](Bytes, const trie::Leaf& leaf) {
            const EntryView entry{leaf.value()};
            const bool spared = entry.is_visited() && !is_dead(entry, now);
            entry.set_visited(false);
            return !spared;
        });
    count(counts_.evicted, collected.leaves_erased);
}

void Cache::expire_slice(CacheTime now) {
    const auto collected = trie_.collect(expiry_hand_, expiry_slice_keys, [&](Bytes, const trie::Leaf& leaf) {
        return is_dead(EntryView{leaf.value()}, now);
    });
    count(counts_.expired, collected.leaves_erased);
}

// A clock that was wrong made sound signatures look expired or premature, and all below them bogus.
void Cache::follow_clock() noexcept {
    const std::uint32_t steps = clock_.steps();
    if (steps == steps_followed_) return;
    try {
        invalidate({.bogus = true});
        steps_followed_ = steps;
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the next slice tries again
    }
}

// The log moves last, so that a resolution that has seen it move cannot have seen what is dropped.
void Cache::invalidate(const Invalidation& invalidation) {
    std::vector<Scope> scopes = invalidation.scopes;
    if (invalidation.under_way) scopes = {*invalidation.under_way};
    if (scopes.empty() && !invalidation.bogus) return;

    for (const Scope& scope : invalidation.scopes) drop(scope);
    if (invalidation.bogus) drop_bogus();
    invalidations_.record(scopes);
}

void Cache::flush(const Scope& scope) {
    drop(scope);
    invalidations_.record({&scope, 1});
}

void Cache::flush(const Scope& scope, Partition partition) {
    partition == Partition::top_level ? drop(scope) : drop(scope, partition);
    invalidations_.record({&scope, 1});
}

void Cache::keep_partitions(std::vector<Partition> partitions) {
    partitions.push_back(Partition::top_level);
    std::ranges::sort(partitions);
    partitions.erase(std::ranges::unique(partitions).begin(), partitions.end());
    for (const Partition old : partitions_) {
        if (!std::ranges::binary_search(partitions, old)) drop(Scope{}, old);
    }
    partitions_ = std::move(partitions);
}

void Cache::drop(const Scope& scope) {
    for (const Partition partition : partitions_) drop(scope, partition);
}

void Cache::drop(const Scope& scope, Partition partition) {
    for (NameView zone = scope.name;; zone = zone.parent()) {
        std::ignore = trie_.detach(CacheKey::denials_of(zone, partition).bytes());
        if (zone.is_root()) break;
    }
    const CacheKey key{NameKey{scope.name}, partition};
    if (scope.tree) {
        std::ignore = trie_.detach(key.bytes());
    } else {
        trie_.erase(key.bytes());
    }
}

void Cache::drop_bogus() {
    if (clock_.now() >= bogus_until_) return;
    trie_.collect([](Bytes, const trie::Leaf& leaf) { return failed_validation(EntryView{leaf.value()}); });
    bogus_until_ = 0;
}

void Cache::for_each_name(NameView top, trie::FunctionRef<std::optional<Name>(NameView)> visit) const {
    for (const Partition partition : partitions_) for_each_name_in(partition, top, visit);
}

void Cache::for_each_name_in(Partition partition, NameView top,
                             trie::FunctionRef<std::optional<Name>(NameView)> visit) const {
    const NameKey top_key{top};
    trie::Cursor cursor{trie_.writer_view().below(PartitionPrefix{partition}.bytes())};
    cursor.seek(trie::Relation::greater_equal, top_key.bytes());
    for (skip_other_partitions(cursor); cursor && as_text(cursor.key()).starts_with(as_text(top_key.bytes()));
         skip_other_partitions(cursor)) {
        const CacheEntry first = cache_entry_at(cursor.key(), EntryView{cursor.chain().front().value()});
        const bool is_denial = first.view().role() == Role::denial;  // those lie under their zone's name
        const auto done = visit(is_denial ? first.name.suffix(first.zone_labels) : first.name.view());
        if (!done) {
            cursor.next();
            continue;
        }
        if (done->size() <= top.size()) return;
        Buffer past_tree;
        append(past_tree, NameKey{*done}.bytes());
        ++past_tree.back();
        cursor.seek(trie::Relation::greater_equal, past_tree);
    }
}

}  // namespace graftd::dns
