#pragma once

#include "tests/dns/support/world.hpp"

namespace graftd::dns::testing {

inline std::string host(int number) {
    return fmt::format("host{}.example.test.", number);
}

inline bool is_lower_case(const Asked& asked) {
    return to_text(asked.question.name) == to_text(lower_case(asked.question.name));
}

}  // namespace graftd::dns::testing
