// What has been learnt from upstream, in a Fractal Trie of bounded size. A name's entries are its chain.
//
// Readers: any number, under a ReadGuard. They never wait, and hand what they learn to the queue.
// Writers: one at a time, outside any ReadGuard.
#pragma once

#include "dns/cache/invalidation.hpp"
#include "dns/cache/settings.hpp"
#include "dns/cache/store_queue.hpp"
#include "dns/wire/name_key.hpp"
#include "trie/fractal/trie.hpp"

namespace graftd::dns {

inline constexpr std::uint32_t max_negative_ttl = 3600;
inline constexpr std::uint32_t max_stale_age = 86400;
inline constexpr std::uint32_t max_failure_ttl = 60;

struct CacheStatistics {
    trie::GroupMemory memory;
    std::size_t queued = 0;
    std::uint64_t stored = 0;
    std::uint64_t evicted = 0;
    std::uint64_t expired = 0;
    std::uint64_t declined = 0;  // for want of room in the queue or the cache
};

[[nodiscard]] inline Known known_in(trie::Chain chain, RrType type) noexcept {
    Known known;
    for (const trie::Leaf& leaf : chain) known.consider(EntryView{leaf.value()}, type);
    return known;
}

class Cache {
public:
    static constexpr std::size_t max_entries_per_name = 64;

    // `wake_writer` is called from readers' threads when maintain() has work to do.
    Cache(const CacheSettings& settings, const Clock& clock, std::function<void()> wake_writer);

    // For any thread.

    [[nodiscard]] trie::View view(const rcu::ReadGuard& guard) const noexcept { return trie_.view(guard); }
    trie::View view(const rcu::ReadGuard&&) const = delete;
    [[nodiscard]] trie::View view(const rcu::ReadGuard& guard, Partition partition) const noexcept {
        return trie_.view(guard).below(PartitionPrefix{partition}.bytes());
    }
    // The time that entries' expiries are in.
    [[nodiscard]] const CacheClock& clock() const noexcept { return clock_; }
    [[nodiscard]] Generation generation() const noexcept;
    // Whether nothing that has happened since its resolution began bears on it.
    [[nodiscard]] bool still_holds(const Submission& submission) const noexcept;
    // False if the writer is too far behind to take it.
    [[nodiscard]] bool submit(const std::shared_ptr<Submission>& submission);
    [[nodiscard]] CacheStatistics statistics() const noexcept;

    // For the writer.

    // Stores what was submitted, showing each to `observe`, and does a slice of eviction and expiry.
    // Returns how soon it wants to be called again, unless woken first.
    Duration maintain(Instant now, const std::function<void(const CacheEntry&)>& observe = {});
    // Running out of memory or room costs only the entry. A transient one just drops what it supersedes.
    void store(const CacheEntry& cache_entry, CacheTime now, Partition partition = {}) noexcept;
    // Drops all others, and stores nothing more in them.
    void keep_partitions(std::vector<Partition> partitions);
    void configure(const CacheSettings& settings) noexcept { settings_ = settings; }
    [[nodiscard]] const CacheSettings& settings() const noexcept { return settings_; }

    // These drop what is stored, and see to it that what is under way is not stored later. They act on every
    // partition.
    void invalidate(const Invalidation& invalidation);
    void flush_name(NameView name) { flush(Scope{name, false}); }
    void flush_tree(NameView name) { flush(Scope{name, true}); }
    // The same for one. The top level's is not dropped alone.
    void flush(const Scope& scope, Partition partition);

    // Shows `visit` the names at or below `top` that have entries, each partition's in canonical order. If it
    // returns one, at or above the name shown, the rest of that one's tree is passed over.
    void for_each_name(NameView top, trie::FunctionRef<std::optional<Name>(NameView)> visit) const;

private:
    struct Counts {
        std::atomic<std::uint64_t> stored, evicted, expired, declined;
    };

    void insert(Bytes key, const CacheEntry& cache_entry);
    [[nodiscard]] std::size_t usable_size() const noexcept;
    [[nodiscard]] std::size_t live_target() const noexcept;
    [[nodiscard]] bool is_over_target() const noexcept;
    [[nodiscard]] bool is_dead(EntryView entry, CacheTime now) const noexcept;
    void evict_slice(CacheTime now);
    void expire_slice(CacheTime now);
    void flush(const Scope& scope);
    void drop(const Scope& scope);
    void drop(const Scope& scope, Partition partition);
    void for_each_name_in(Partition partition, NameView top,
                          trie::FunctionRef<std::optional<Name>(NameView)> visit) const;
    void drop_bogus();
    void follow_clock() noexcept;

    trie::Trie trie_;
    CacheClock clock_;
    InvalidationLog invalidations_;
    // Hits read what is above, so what misses and the writer change starts on another line.
    alignas(64) StoreQueue queue_;
    Counts counts_{};
    CacheSettings settings_;
    std::vector<Partition> partitions_{Partition::top_level};  // in order
    trie::Hand eviction_hand_;
    trie::Hand expiry_hand_;
    Instant next_expiry_slice_{};
    Instant busy_until_{};
    std::uint32_t steps_followed_ = 0;
    CacheTime bogus_until_ = 0;  // no entry that failed validation is fresh after this
};

}  // namespace graftd::dns
