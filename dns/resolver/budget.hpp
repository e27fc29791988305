// One client's question, and everything that it spawns, draws on one budget that is never refilled.
#pragma once

#include "dns/resolver/limits.hpp"
#include "dns/wire/clock.hpp"
#include "dns/wire/reason.hpp"

namespace graftd::dns {

// Limits that apply at one place, within the budget.
inline constexpr unsigned max_tries_per_address = 3;  // over one transport (RFC 9520 section 3.1)
inline constexpr unsigned max_sends_per_delegation = 32;
inline constexpr unsigned max_lookups_per_delegation = 16;
inline constexpr unsigned max_lookups_at_once = 3;
inline constexpr unsigned max_lookup_nesting = 7;
inline constexpr std::size_t max_servers_per_delegation = 13;
inline constexpr std::size_t max_addresses_per_server = 6;
inline constexpr unsigned max_bogus_replies = 5;

class Budget {
public:
    static constexpr std::size_t max_bytes = 400'000;  // six of the largest messages
    static constexpr unsigned max_lookups = 64;        // of name servers' addresses
    static constexpr unsigned max_fruitless_lookups = 10;

    Budget(Instant start, const Limits& limits) noexcept
        : validation{.max_checks = limits.signature_checks},
          deadline_{start + limits.resolution_time},
          max_queries_{limits.upstream_queries} {}

    [[nodiscard]] Instant deadline() const noexcept { return deadline_; }

    [[nodiscard]] Result<void> spend_query(NameView zone) {
        if (bytes_ > max_bytes) return spend_bytes(0, zone);
        if (queries_ == max_queries_) {
            return because(Ede::other,
                           "over the limit of {} upstream queries (limits.upstream-queries), at {}",
                           max_queries_, zone);
        }
        ++queries_;
        return {};
    }
    // For one that never left this host.
    void refund_query() noexcept { --queries_; }

    [[nodiscard]] Result<void> spend_bytes(std::size_t size, NameView zone) {
        bytes_ += size;
        if (bytes_ <= max_bytes) return {};
        return because(Ede::other, "over the limit of {} bytes from upstream, at {}", max_bytes, zone);
    }
    [[nodiscard]] Result<void> spend_lookup(NameView zone) {
        if (lookups_ == max_lookups || fruitless_lookups_ >= max_fruitless_lookups) {
            return because(Ede::no_reachable_authority,
                           "over the limit of {} look-ups of name servers, or {} that find nothing, at {}",
                           max_lookups, max_fruitless_lookups, zone);
        }
        ++lookups_;
        return {};
    }
    void note_fruitless_lookup() noexcept { ++fruitless_lookups_; }

    [[nodiscard]] bool has_run_out(Instant now) const noexcept {
        return now >= deadline_ || queries_ == max_queries_ || bytes_ > max_bytes ||
               lookups_ == max_lookups || fruitless_lookups_ >= max_fruitless_lookups ||
               !validation.may_check() || validation.hashes > ValidationBudget::max_hashes;
    }

    ValidationBudget validation;

private:
    Instant deadline_;
    unsigned max_queries_;
    unsigned queries_ = 0;
    std::size_t bytes_ = 0;
    unsigned lookups_ = 0;
    unsigned fruitless_lookups_ = 0;
};

}  // namespace graftd::dns
