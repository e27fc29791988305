// Holds each client to a number of queries a second, with a burst of one second's worth.
//
// A client is an IPv4 address or an IPv6 prefix. Each thread asks through a Handle of its own, which takes
// no lock and allocates nothing. set_limit() may be called from any thread at any time.
#pragma once

#include <atomic>
#include <optional>
#include <vector>

#include "dns/wire/address.hpp"
#include "dns/wire/clock.hpp"
#include "trie/htrie/htrie.hpp"

namespace graftd::dns {

struct RateLimit {
    std::uint32_t queries_per_second = 0;  // 0: no limit
    std::uint8_t ipv6_prefix = 56;         // at most 64
    std::uint8_t truncate_one_in = 2;      // of the limited queries; 0: drop them all
};

enum class RateAction {
    allow,
    truncate,  // an empty reply with TC, so that a real client can come back over TCP
    drop,
};

// Whether the client has shown that the address is its own, by a connection or a valid server cookie.
// The two kinds have separate accounts, so forged queries cannot spend a proven client's allowance.
// A proven client is never told to truncate.
enum class SourceProof : std::uint8_t { none, proven };

class RateLimiter {
    enum class Family : std::uint8_t { v4, v6 };

    struct Client {
        std::array<std::uint8_t, 8> prefix;
        Family family;
        SourceProof proof;
    };

    // An account is the time at which its allowance will be whole again (the generic cell rate algorithm).
    // Once that has passed, the account says nothing and can be swept away.
    using Nanoseconds = std::int64_t;
    using Accounts = trie::HTrie<Client, Nanoseconds>;

public:
    static constexpr std::size_t default_memory = std::size_t{16} << 20;

    class Handle {
    public:
        [[nodiscard]] RateAction admit(const IpAddress& address, SourceProof proof, Instant now) noexcept {
            const RateLimit limit = limiter_->limit();
            return limit.queries_per_second == 0 ? RateAction::allow : judge(address, proof, now, limit);
        }

    private:
        friend RateLimiter;
        Handle(RateLimiter& limiter, Accounts::Handle accounts, std::uint64_t seed) noexcept;

        RateAction judge(const IpAddress& address, SourceProof proof, Instant now, RateLimit limit) noexcept;
        bool charge(const Client& client, Nanoseconds now, Nanoseconds cost) noexcept;

        RateLimiter* limiter_;
        Accounts::Handle accounts_;
        trie::htrie::Sweep sweep_;
        std::uint64_t dice_;
    };

    // Throws std::runtime_error, with the cause, if the memory cannot be had or is too little.
    explicit RateLimiter(RateLimit limit = {}, std::size_t memory = default_memory);

    // Nothing once 256 are out. A handle must not outlive the limiter.
    [[nodiscard]] std::optional<Handle> handle();

    void set_limit(RateLimit limit) noexcept;
    [[nodiscard]] RateLimit limit() const noexcept { return limit_.load(std::memory_order_relaxed); }

    [[nodiscard]] std::size_t accounts() const noexcept { return accounts_.size(); }
    [[nodiscard]] std::size_t capacity() const noexcept { return accounts_.capacity(); }

private:
    static Accounts open_accounts(std::size_t memory);
    static Client client_of(const IpAddress& address, SourceProof proof, unsigned ipv6_prefix) noexcept;
    bool charge_shared(const Client& client, Nanoseconds now, Nanoseconds cost) noexcept;

    std::atomic<RateLimit> limit_;
    static_assert(std::atomic<RateLimit>::is_always_lock_free);
    Accounts accounts_;
    // While every account is taken, newcomers share these by hash: neither shut out nor unlimited.
    std::vector<std::atomic<Nanoseconds>> shared_accounts_;
    trie::SipKey shared_key_;
};

}  // namespace graftd::dns
