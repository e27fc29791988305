#include "dns/policy/rate_limiter.hpp"

#include <bit>
#include <map>
#include <thread>

#include "tests/support/catch.hpp"

using namespace graftd::dns;
using namespace std::chrono_literals;

namespace {

constexpr std::size_t little_memory = 2300 << 10;

IpAddress address(std::string_view text) {
    return IpAddress::parse(text).value();
}

IpAddress numbered(std::uint32_t number) {
    return IpAddress{std::bit_cast<std::array<std::uint8_t, 4>>(number)};
}

struct Limited {
    // How many of so many queries at one instant are allowed.
    unsigned allowed(const IpAddress& client, unsigned queries, SourceProof proof = SourceProof::none) {
        verdicts.clear();
        for (; queries != 0; --queries) ++verdicts[handle.admit(client, proof, now)];
        return verdicts[RateAction::allow];
    }

    RateLimiter limiter{{.queries_per_second = 10}, little_memory};
    RateLimiter::Handle handle = limiter.handle().value();
    Instant now{1000s};
    std::map<RateAction, unsigned> verdicts;
    const IpAddress alice = address("192.0.2.1");
};

}  // namespace

TEST_CASE_METHOD(Limited, "a client gets a second's burst and then its rate", "[rate]") {
    CHECK(allowed(alice, 50) == 10);
    CHECK(allowed(address("192.0.2.2"), 50) == 10);
    now += 300ms;
    CHECK(allowed(alice, 50) == 3);
    now += 1h;
    CHECK(allowed(alice, 50) == 10);
}

TEST_CASE_METHOD(Limited, "a client that keeps to the rate is never limited", "[rate]") {
    const unsigned rate = GENERATE(1U, 3U, 1000U);
    limiter.set_limit({.queries_per_second = rate});
    for (unsigned second = 0; second < 5; ++second, now += 1s) CHECK(allowed(alice, rate) == rate);
}

TEST_CASE_METHOD(Limited, "an IPv6 client is its prefix", "[rate]") {
    CHECK(allowed(address("2001:db8:0:100::1"), 6) == 6);
    CHECK(allowed(address("2001:db8:0:1ff::2"), 6) == 4);
    CHECK(allowed(address("2001:db8:0:200::1"), 6) == 6);

    limiter.set_limit({.queries_per_second = 10, .ipv6_prefix = 64});
    CHECK(allowed(address("2001:db8:1:1::1"), 6) == 6);
    CHECK(allowed(address("2001:db8:1:1::2"), 6) == 4);
    CHECK(allowed(address("2001:db8:1:2::1"), 6) == 6);
}

TEST_CASE_METHOD(Limited, "an IPv4 client is one account, mapped or not, and no IPv6 prefix's", "[rate]") {
    CHECK(allowed(alice, 6) == 6);
    CHECK(allowed(address("::ffff:192.0.2.1"), 6) == 4);
    CHECK(allowed(address("c000:201::"), 6) == 6);
}

TEST_CASE_METHOD(Limited, "a share of limited queries is told to use TCP", "[rate]") {
    allowed(alice, 4010);
    CHECK(verdicts[RateAction::truncate] > 1700);
    CHECK(verdicts[RateAction::drop] > 1700);

    limiter.set_limit({.queries_per_second = 10, .truncate_one_in = 1});
    allowed(alice, 100);
    CHECK(verdicts[RateAction::truncate] == 100);

    limiter.set_limit({.queries_per_second = 10, .truncate_one_in = 0});
    allowed(alice, 100);
    CHECK(verdicts[RateAction::drop] == 100);
}

TEST_CASE_METHOD(Limited, "forged queries do not spend a proven client's allowance", "[rate]") {
    allowed(alice, 100);
    CHECK(allowed(alice, 100, SourceProof::proven) == 10);
    CHECK(verdicts[RateAction::drop] == 90);
}

TEST_CASE_METHOD(Limited, "the rate changes while running", "[rate]") {
    CHECK(allowed(alice, 5) == 5);
    limiter.set_limit({.queries_per_second = 100});
    CHECK(allowed(alice, 200) == 50);

    limiter.set_limit({});
    CHECK(allowed(alice, 200) == 200);
    CHECK(allowed(numbered(1), 200) == 200);
    CHECK(limiter.accounts() == 1);
}

TEST_CASE_METHOD(Limited, "a flood of sources neither shuts out nor unlimits anyone", "[rate]") {
    CHECK(allowed(alice, 50) == 10);
    std::uint32_t source = 0;
    while (limiter.accounts() < limiter.capacity()) allowed(numbered(++source), 1);

    CHECK(allowed(alice, 50) == 0);
    CHECK(allowed(address("198.51.100.1"), 50) == 10);

    now += 1s;
    for (std::size_t i = 0; i < limiter.capacity() / 4; ++i, now += 1s) allowed(numbered(++source), 1);
    CHECK(limiter.accounts() < limiter.capacity() / 2);
}

TEST_CASE_METHOD(Limited, "idle accounts are swept as fast as new ones come", "[rate]") {
    unsigned total = 0;
    std::size_t most = 0;
    for (std::uint32_t source = 0; source < 5 * limiter.capacity(); ++source, now += 1ms) {
        total += allowed(numbered(source), 1);
        most = std::max(most, limiter.accounts());
    }
    CHECK(total == 5 * limiter.capacity());
    CHECK(most < limiter.capacity() / 2);
}

TEST_CASE_METHOD(Limited, "threads draw on one allowance", "[rate]") {
    limiter.set_limit({.queries_per_second = 10'000});
    std::atomic<unsigned> total = 0;
    const auto flood = [&] {
        auto own = limiter.handle().value();
        for (unsigned i = 0; i < 8000; ++i) {
            if (own.admit(alice, SourceProof::none, now) == RateAction::allow) ++total;
        }
    };
    {
        const std::array threads{std::jthread{flood}, std::jthread{flood}, std::jthread{flood}};
    }
    CHECK(total == 10'000);
}
