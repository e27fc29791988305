#pragma once

#include "tests/dns/simulation/oracle.hpp"

namespace graftd::dns::simulation {

// Takes away whatever the scenario can lose and still violate this property.
[[nodiscard]] Scenario shrink(Scenario scenario, Property property);

}  // namespace graftd::dns::simulation
