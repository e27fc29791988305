// Runs random operations on two tries and on a model of each, and compares them after every one.
#pragma once

#include "tests/trie/fractal/support.hpp"

namespace graftd::trie::test {

struct Plan {
    KeyStyle style;
    std::uint32_t seed;
    std::size_t peak_keys;  // the main trie grows to this size and empties again, over and over
    std::size_t initial_keys = 0;
    std::size_t steps;
    Trie::Use use = Trie::Use::live;
    // Fails each operation at its first allocation, then at its second, and so on until it succeeds.
    bool fail_allocations = false;
};

struct Outcome {
    std::map<fractal::Kind, std::size_t> kinds_seen;
    std::size_t failures_injected = 0;
};

// Throws at the first difference or broken invariant, naming the step.
Outcome run(const Plan& plan);

}  // namespace graftd::trie::test
