// What a change makes untrue, and the record of it by which entries that were under way are judged.
#pragma once

#include <span>
#include <vector>

#include "dns/cache/cache_entry.hpp"
#include "trie/rcu.hpp"

namespace graftd::dns {

// It takes in the denial records of every zone at or above the name, since they may speak for it.
struct Scope {
    Name name;
    bool tree = true;  // with all that is below the name

    [[nodiscard]] bool covers(const CacheEntry& cache_entry) const noexcept;
};

struct Invalidation {
    std::vector<Scope> scopes;
    std::optional<Scope> under_way;  // around the scopes: here, what has yet to be stored is in doubt too
    bool bogus = false;              // whatever failed validation, at any name, may pass now
};

// Readers: any number. Writers: one at a time.
class InvalidationLog {
public:
    // An entry that is older than all of these is taken to be affected.
    static constexpr std::size_t max_scopes = 256;

    // How many changes there have been. It wraps.
    [[nodiscard]] std::uint32_t count() const noexcept { return count_.load(std::memory_order_acquire); }
    // Whether any change after the first `seen` bears on the entry.
    [[nodiscard]] bool affects(const CacheEntry& cache_entry, std::uint32_t seen) const noexcept;

    // Adds one change. Should memory run out, the change affects everything.
    void record(std::span<const Scope> scopes) noexcept;

private:
    using Change = std::shared_ptr<const std::vector<Scope>>;

    struct Recent {
        std::uint32_t count = 0;      // with the first of the changes
        std::vector<Change> changes;  // newest first, with none left out
    };

    [[nodiscard]] Recent followed_by(std::span<const Scope> scopes) const;

    rcu::Published<Recent> recent_;
    std::atomic<std::uint32_t> count_ = 0;
};

}  // namespace graftd::dns
