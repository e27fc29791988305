// The limits that honest traffic can reach, and that an operator may therefore move.
#pragma once

#include <chrono>
#include <cstdint>

#include "dns/dnssec/validation_budget.hpp"

namespace graftd::dns {

struct Limits {
    // For one client's question and all that it spawns.
    std::chrono::seconds resolution_time{10};
    std::uint32_t upstream_queries = 200;
    std::uint32_t signature_checks = ValidationBudget::default_max_checks;

    // For one thread.
    std::uint32_t resolutions = 2048;
    std::uint32_t waiting = 32768;
    std::uint32_t waiting_per_client = 1000;
    std::uint32_t overdue_per_zone = 256;  // upstream queries that are listened for past their timeout

    bool operator==(const Limits&) const = default;
};

}  // namespace graftd::dns
