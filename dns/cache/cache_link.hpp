// One reader thread's way into one partition of the cache while it resolves. It hands out copies, which may
// cross a co_await.
//
// It also shows the thread what it has submitted and the writer has yet to store, so that a resolution
// never has to wait for the writer, nor the next one to repeat its work.
#pragma once

#include <deque>
#include <map>
#include <unordered_map>

#include "dns/cache/cache.hpp"

namespace graftd::dns {

class CacheLink {
public:
    struct ClosestCut {
        EntryPtr delegation;           // null if none is known
        std::size_t uncut_labels = 0;  // of the name, known to hold no deeper cut
    };

    struct LastFailure {
        std::uint32_t ttl = 0;  // how long it was kept; 0 if there was none of late
        bool has_stale_data = false;
    };

    explicit CacheLink(Cache& cache, Partition partition = {}) noexcept
        : cache_{cache}, partition_{partition} {}

    [[nodiscard]] CacheTime now() const noexcept { return cache_.clock().now(); }
    [[nodiscard]] Generation generation() const noexcept { return cache_.generation(); }
    void submit(const EntryPtr& found, Generation learnt_in);

    // A fresh entry for the question: data, or else a problem. An internal one only if `internal` is set.
    [[nodiscard]] EntryPtr find(NameView name, RrType type, bool internal, CacheTime now);
    [[nodiscard]] LastFailure last_failure(NameView name, RrType type, CacheTime now);
    // The deepest fresh delegation at or above `name`.
    [[nodiscard]] ClosestCut closest_cut(NameView name, CacheTime now);

    // The deepest zone at or above `name` that has denial records, as a view into `name`.
    [[nodiscard]] std::optional<NameView> denying_zone(NameView name) const;
    // The fresh denial record of `zone` that is at `name`, or is the last one before it. With `wrap`, the
    // zone's very last one is taken to come before its first.
    [[nodiscard]] EntryPtr denial_at_or_before(NameView zone, NameView name, RrType type, bool wrap,
                                               CacheTime now) const;

private:
    using Pending = std::shared_ptr<Submission>;

    void forget_settled();
    // Calls `visit(EntryPtr)` for this thread's unsettled entries under a key, newest first.
    template <typename Visit>
    void for_each_pending(Bytes key, NameView name, Visit visit) const;
    template <typename Visit>
    void for_each_pending_denial(Visit visit) const;
    [[nodiscard]] EntryPtr stored_denial(NameView zone, NameView name, RrType type, bool wrap,
                                         CacheTime now) const;
    template <typename Use>
    auto with_known(NameView name, RrType type, Use use);

    Cache& cache_;
    Partition partition_;
    std::deque<std::pair<std::size_t, Pending>> pending_;  // with their keys' hashes, oldest first
    std::unordered_map<std::size_t, std::vector<const Submission*>> pending_by_hash_;
};

// One thread's links.
class CacheLinks {
public:
    explicit CacheLinks(Cache& cache) noexcept : cache_{cache} {}

    // A partition keeps its link for as long as anyone holds that, and mostly longer.
    [[nodiscard]] std::shared_ptr<CacheLink> to(Partition partition);

private:
    Cache& cache_;
    std::map<Partition, std::shared_ptr<CacheLink>> links_;
};

}  // namespace graftd::dns
