// One client's question, and everything that it spawns, draws on one budget that is never refilled.
#pragma once

#include "dns/dnssec/validation_budget.hpp"
#include "dns/wire/clock.hpp"
#include "dns/wire/reason.hpp"

namespace graftd::dns {

// Limits that apply at one place, within the budget.
inline constexpr unsigned max_tries_per_address = 3;  // RFC 9520 section 3.1
inline constexpr unsigned max_sends_per_delegation = 32;
inline constexpr unsigned max_lookups_per_delegation = 16;
inline constexpr unsigned max_lookups_at_once = 3;
inline constexpr unsigned max_lookup_nesting = 7;
inline constexpr std::size_t max_servers_per_delegation = 13;
inline constexpr std::size_t max_addresses_per_server = 6;
inline constexpr unsigned max_bogus_replies = 5;

class Budget {
public:
    static constexpr unsigned max_queries = 200;
    static constexpr std::size_t max_bytes = 100'000;
    static constexpr std::chrono::seconds max_time{10};
    static constexpr unsigned max_lookups = 64;  // of name servers' addresses
    static constexpr unsigned max_fruitless_lookups = 10;

    explicit Budget(Instant start) noexcept : deadline_{start + max_time} {}

    [[nodiscard]] Instant deadline() const noexcept { return deadline_; }

    [[nodiscard]] Result<void> spend_query(NameView zone) {
        if (queries_ == max_queries) {
            return because(Ede::other, "over the limit of {} upstream queries, at {}", max_queries, zone);
        }
        ++queries_;
        return {};
    }
    [[nodiscard]] Result<void> spend_bytes(std::size_t size, NameView zone) {
        bytes_ += size;
        if (bytes_ <= max_bytes) return {};
        queries_ = max_queries;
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
        return now >= deadline_ || queries_ == max_queries || lookups_ == max_lookups ||
               fruitless_lookups_ >= max_fruitless_lookups || !validation.may_check() ||
               validation.hashes > ValidationBudget::max_hashes;
    }

    ValidationBudget validation;

private:
    Instant deadline_;
    unsigned queries_ = 0;
    std::size_t bytes_ = 0;
    unsigned lookups_ = 0;
    unsigned fruitless_lookups_ = 0;
};

}  // namespace graftd::dns
