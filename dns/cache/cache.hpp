// What has been learnt from upstream, in a Fractal Trie of bounded size. A name's entries are its chain.
//
// Readers: any number, under a ReadGuard. They never wait, and hand what they learn to the inbox.
// Writers: one at a time, outside any ReadGuard.
#pragma once

#include "dns/cache/inbox.hpp"
#include "dns/cache/settings.hpp"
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
    Cache(const CacheSettings& settings, std::function<void()> wake_writer);

    // For any thread.

    [[nodiscard]] trie::View view(const rcu::ReadGuard& guard) const noexcept { return trie_.view(guard); }
    trie::View view(const rcu::ReadGuard&&) const = delete;
    [[nodiscard]] Generation generation() const noexcept {
        return generation_.load(std::memory_order_acquire);
    }
    // False if the writer is too far behind to take it.
    [[nodiscard]] bool submit(const std::shared_ptr<Submission>& submission);
    [[nodiscard]] CacheStatistics statistics() const noexcept;

    // For the writer.

    // Stores what was submitted, showing each to `observe`, and does a slice of eviction and expiry.
    // Returns how soon it wants to be called again, unless woken first.
    Duration maintain(Instant now, const std::function<void(const Finding&)>& observe = {});
    // Running out of memory or room costs only the finding.
    void store(const Finding& finding, CacheTime now) noexcept;
    void configure(const CacheSettings& settings) noexcept { settings_ = settings; }
    [[nodiscard]] const CacheSettings& settings() const noexcept { return settings_; }

    // Both also drop the denial records that could speak for the name, and all findings under way.
    void flush_name(NameView name);
    void flush_tree(NameView name);

private:
    struct Counts {
        std::atomic<std::uint64_t> stored, evicted, expired, declined;
    };

    void insert(Bytes key, const Finding& finding);
    [[nodiscard]] std::size_t usable_size() const noexcept;
    [[nodiscard]] std::size_t live_target() const noexcept;
    [[nodiscard]] bool is_over_target() const noexcept;
    [[nodiscard]] bool is_dead(EntryView entry, CacheTime now) const noexcept;
    void evict_slice(CacheTime now);
    void expire_slice(CacheTime now);
    void flush_denials_above(NameView name);

    trie::Trie trie_;
    std::atomic<Generation> generation_ = 0;
    // Hits read the line above, so what misses and the writer change starts on another.
    alignas(64) Inbox inbox_;
    Counts counts_{};
    CacheSettings settings_;
    trie::Hand eviction_hand_;
    trie::Hand expiry_hand_;
    Instant next_expiry_slice_{};
};

}  // namespace graftd::dns
