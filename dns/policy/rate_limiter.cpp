#include "dns/policy/rate_limiter.hpp"

#include <algorithm>
#include <bit>
#include <cassert>
#include <limits>
#include <stdexcept>

namespace graftd::dns {
namespace {

constexpr std::int64_t one_second = std::nano::den;
constexpr std::int64_t never_charged = std::numeric_limits<std::int64_t>::min();
constexpr unsigned longest_ipv6_prefix = 64;
constexpr std::size_t shared_accounts_per_proof = 8192;

// Each newcomer pays for this much sweeping, which clears idle accounts faster than new ones can come.
constexpr std::size_t chains_swept_per_newcomer = 2;

// The account after one more query, or nothing if the client cannot afford it.
std::optional<std::int64_t> charged(std::int64_t whole_at, std::int64_t now, std::int64_t cost) noexcept {
    const std::int64_t next = std::max(whole_at, now) + cost;
    if (next > now + one_second) return std::nullopt;
    return next;
}

// Taking turns instead would let a regular flood keep all the truncated replies from its victim.
std::uint32_t roll(std::uint64_t& dice) noexcept {
    constexpr std::uint64_t multiplier = 6364136223846793005;  // Knuth's linear congruential generator
    dice = dice * multiplier + 1;
    return static_cast<std::uint32_t>(dice >> std::numeric_limits<std::uint32_t>::digits);
}

}  // namespace

RateLimiter::RateLimiter(RateLimit limit, std::size_t memory)
    : accounts_{open_accounts(memory)},
      shared_accounts_(2 * shared_accounts_per_proof),
      shared_key_{trie::random_sip_key()} {
    set_limit(limit);
    for (auto& account : shared_accounts_) account.store(never_charged, std::memory_order_relaxed);
}

RateLimiter::Accounts RateLimiter::open_accounts(std::size_t memory) {
    auto accounts = Accounts::open({.memory = memory});
    if (!accounts) throw std::runtime_error{"rate limiter: " + accounts.error()};
    return std::move(*accounts);
}

std::optional<RateLimiter::Handle> RateLimiter::handle() {
    auto accounts = accounts_.handle();
    if (!accounts) return std::nullopt;
    return Handle{*this, std::move(*accounts), trie::siphash(trie::random_sip_key(), {})};
}

void RateLimiter::set_limit(RateLimit limit) noexcept {
    assert(limit.ipv6_prefix <= longest_ipv6_prefix);
    limit_.store(limit, std::memory_order_relaxed);
}

RateLimiter::Client RateLimiter::client_of(const IpAddress& address, SourceProof proof,
                                           unsigned ipv6_prefix) noexcept {
    Client client{.prefix = {}, .family = address.is_v4() ? Family::v4 : Family::v6, .proof = proof};
    if (client.family == Family::v4) {
        std::ranges::copy(address.bytes(), client.prefix.begin());
        return client;
    }
    unsigned bits_left = std::min(ipv6_prefix, longest_ipv6_prefix);
    for (std::size_t i = 0; bits_left != 0; ++i) {
        const unsigned bits = std::min(bits_left, 8U);
        client.prefix[i] = address.octets()[i] & static_cast<std::uint8_t>(0xff00U >> bits);
        bits_left -= bits;
    }
    return client;
}

bool RateLimiter::charge_shared(const Client& client, Nanoseconds now, Nanoseconds cost) noexcept {
    const auto bytes = std::bit_cast<std::array<std::uint8_t, sizeof client>>(client);
    const std::size_t first = client.proof == SourceProof::proven ? shared_accounts_per_proof : 0;
    auto& account = shared_accounts_[first + trie::siphash(shared_key_, bytes) % shared_accounts_per_proof];

    Nanoseconds whole_at = account.load(std::memory_order_relaxed);
    while (const auto next = charged(whole_at, now, cost)) {
        if (account.compare_exchange_weak(whole_at, *next, std::memory_order_relaxed)) return true;
    }
    return false;
}

RateLimiter::Handle::Handle(RateLimiter& limiter, Accounts::Handle accounts, std::uint64_t seed) noexcept
    : limiter_{&limiter}, accounts_{std::move(accounts)}, sweep_{seed}, dice_{seed} {}

RateAction RateLimiter::Handle::judge(const IpAddress& address, SourceProof proof, Instant now,
                                      RateLimit limit) noexcept {
    const Nanoseconds time = std::chrono::nanoseconds{now.time_since_epoch()}.count();
    const Nanoseconds cost = one_second / limit.queries_per_second;
    if (charge(client_of(address, proof, limit.ipv6_prefix), time, cost)) return RateAction::allow;

    const bool may_truncate = proof == SourceProof::none && limit.truncate_one_in != 0;
    return may_truncate && roll(dice_) % limit.truncate_one_in == 0 ? RateAction::truncate : RateAction::drop;
}

// A query that is turned away costs nothing, so a flood from one client writes no shared memory.
bool RateLimiter::Handle::charge(const Client& client, Nanoseconds now, Nanoseconds cost) noexcept {
    bool is_newcomer = false;
    bool is_allowed = false;
    const auto stored = accounts_.update(client, [&](std::optional<Nanoseconds> whole_at) {
        const auto next = charged(whole_at.value_or(never_charged), now, cost);
        is_newcomer = !whole_at;
        is_allowed = next.has_value();
        return next;
    });
    if (is_newcomer) {
        accounts_.erase_if(sweep_, chains_swept_per_newcomer,
                           [now](const Client&, Nanoseconds whole_at) { return whole_at <= now; });
    }
    return stored ? is_allowed : limiter_->charge_shared(client, now, cost);
}

}  // namespace graftd::dns
