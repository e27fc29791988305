// Runs one scenario against a whole resolver. The same scenario always has the same outcome.
#pragma once

#include "tests/dns/simulation/oracle.hpp"

namespace graftd::dns::simulation {

struct Outcome {
    std::optional<Violation> violation;  // the first
    Tally tally;
};

// With `transcript`, every query and reply is written there.
[[nodiscard]] Outcome run(const Scenario& scenario, std::string* transcript = nullptr);

}  // namespace graftd::dns::simulation
