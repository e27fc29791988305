#include "tests/support/catch.hpp"
#include "tests/trie/fractal/machine.hpp"

using namespace graftd::trie;
using fractal::Kind;
using test::KeyStyle;

namespace {

// `--rng-seed N` explores other histories.
std::uint32_t seed() {
    return 1 + Catch::rngSeed();
}

}  // namespace

TEST_CASE("a trie behaves as an ordered map through any history", "[fractal][model]") {
    const auto style = GENERATE(KeyStyle::tiny_alphabet, KeyStyle::lopsided, KeyStyle::long_runs);
    const auto use = GENERATE(Trie::Use::live, Trie::Use::staging);
    CAPTURE(style, use, seed());
    const std::size_t peak = style == KeyStyle::lopsided ? 100 : 40;
    CHECK_NOTHROW(test::run({.style = style, .seed = seed(), .peak_keys = peak, .steps = 1500, .use = use}));
}

TEST_CASE("a history that fills and empties wide nodes meets every kind", "[fractal][model]") {
    const auto outcome = test::run({.style = KeyStyle::any_byte, .seed = 1, .peak_keys = 260, .steps = 2500});
    for (auto kind = Kind::leaf; kind <= Kind::pigeon; kind = Kind(std::to_underlying(kind) + 1)) {
        CAPTURE(kind);
        CHECK(outcome.kinds_seen.contains(kind));
    }
}

TEST_CASE("an allocation that fails at any point changes nothing and leaks nothing", "[fractal][model]") {
    const auto style = GENERATE(KeyStyle::tiny_alphabet, KeyStyle::any_byte, KeyStyle::long_runs);
    const auto use = GENERATE(Trie::Use::live, Trie::Use::staging);
    CAPTURE(style, use, seed());
    const test::Plan plan{.style = style,
                          .seed = seed() + 1,
                          .peak_keys = style == KeyStyle::any_byte ? 150U : 25U,
                          .steps = 500,
                          .use = use,
                          .fail_allocations = true};
    CHECK(test::run(plan).failures_injected > plan.steps / 2);
}

TEST_CASE("hubs come and go without a trace in the answers", "[fractal][model]") {
    const bool fail_allocations = GENERATE(false, true);
    const test::Plan plan{.style = KeyStyle::two_letters,
                          .seed = 1,
                          .peak_keys = 400,
                          .initial_keys = 380,
                          .steps = 900,
                          .fail_allocations = fail_allocations};
    // With two letters, only a hub can be a pigeon.
    CHECK(test::run(plan).kinds_seen.contains(Kind::pigeon));
}
