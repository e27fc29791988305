#pragma once

#include "tests/dns/simulation/scenario.hpp"

namespace graftd::dns::simulation {

[[nodiscard]] Scenario generate(std::uint64_t seed);

}  // namespace graftd::dns::simulation
