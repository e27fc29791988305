// trie-pool-thresholds [TRIALS]: checks the pools' limits against random sets of key bytes.
//
// A set that a pool cannot split only costs a larger node, so the limits are about memory, not correctness.
// They are right if at most one set in a hundred fails at the limit, and more do a little above it. A subset
// of a set that fits also fits, so smaller sets fail less often.
#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <numeric>
#include <random>
#include <string_view>

#include "trie/fractal/shape.hpp"

namespace {

using namespace graftd::trie::fractal;
using Bytes = std::span<const std::uint8_t>;

constexpr double tolerated_failures = 0.01;

struct Pool {
    const char* name;
    int bits;
    std::size_t limit;
    std::size_t too_many;
    PoolBits (*choose)(Bytes) noexcept;
};

std::size_t fullest_sub_node(Bytes bytes, unsigned mask) {
    std::array<std::uint8_t, byte_values> sizes{};
    std::size_t fullest = 0;
    for (const std::uint8_t byte : bytes) fullest = std::max<std::size_t>(fullest, ++sizes[byte & mask]);
    return fullest;
}

// Tries every mask, sharing no code with the library.
bool is_minimax(const Pool& pool, Bytes bytes, const PoolBits& chosen) {
    if (fullest_sub_node(bytes, 1U << chosen.first | 1U << chosen.second) != chosen.fullest) return false;
    for (unsigned mask = 0; mask < byte_values; ++mask) {
        if (std::popcount(mask) == pool.bits && fullest_sub_node(bytes, mask) < chosen.fullest) return false;
    }
    return true;
}

// The share of sets that do not fit, or nothing if the library ever chose bits that were not the best.
std::optional<double> failure_rate(const Pool& pool, std::size_t children, std::size_t trials) {
    std::mt19937 random;
    std::array<std::uint8_t, byte_values> all{};
    std::iota(all.begin(), all.end(), 0);
    std::size_t failures = 0;
    std::size_t worst = 0;
    for (std::size_t trial = 0; trial < trials; ++trial) {
        std::ranges::shuffle(all, random);
        const Bytes bytes = Bytes{all}.first(children);
        const PoolBits chosen = pool.choose(bytes);
        if (!is_minimax(pool, bytes, chosen)) return std::nullopt;
        worst = std::max(worst, chosen.fullest);
        if (chosen.fullest > sub_node_capacity) ++failures;
    }
    fmt::print("{} pool, {:3} children: {} of {} sets do not fit; fullest sub-node {} (room for {})\n",
               pool.name, children, failures, trials, worst, sub_node_capacity);
    return static_cast<double>(failures) / static_cast<double>(trials);
}

bool check(const Pool& pool, std::size_t trials) {
    const auto at_limit = failure_rate(pool, pool.limit, trials);
    const auto above = failure_rate(pool, pool.too_many, trials);
    if (!at_limit || !above) {
        fmt::print("{} pool: the bits chosen were not the best\n", pool.name);
        return false;
    }
    const bool right = *at_limit <= tolerated_failures && *above > tolerated_failures;
    fmt::print("{} pool: the limit of {} is {}\n", pool.name, pool.limit, right ? "right" : "wrong");
    return right;
}

}  // namespace

int main(int argc, char** argv) try {
    const std::string_view argument = argc > 1 ? argv[1] : "2000";
    std::size_t trials = 0;
    if (argc > 2 || std::from_chars(argument.begin(), argument.end(), trials).ptr != argument.end() ||
        trials == 0) {
        fmt::print(stderr, "usage: trie-pool-thresholds [TRIALS]\n");
        return 2;
    }
    constexpr std::size_t a_little = 8;
    const bool first = check({"1D", 1, pool1d_limit, pool1d_limit + a_little, best_bit}, trials);
    const bool second = check({"2D", 2, pool2d_limit, pool2d_limit + a_little, best_bit_pair}, trials);
    return first && second ? 0 : 1;
} catch (const std::exception& error) {
    std::fprintf(stderr, "trie-pool-thresholds: %s\n", error.what());
    return 1;
}
