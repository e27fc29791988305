// One thread adds to it, and any may read it.
#pragma once

#include <algorithm>
#include <array>

#include "dns/wire/clock.hpp"
#include "dns/wire/counter.hpp"

namespace graftd::dns {

struct LatencyHistogram {
    static constexpr auto upper_bounds_ms =
        std::to_array<std::int64_t>({1, 5, 10, 25, 50, 100, 250, 500, 1000, 2000, 5000});

    std::array<Counter, upper_bounds_ms.size() + 1> buckets;  // not cumulative; the last has no bound
    Counter microseconds;

    void add(Duration latency) noexcept {
        const auto milliseconds = std::chrono::ceil<std::chrono::milliseconds>(latency).count();
        buckets[std::ranges::lower_bound(upper_bounds_ms, milliseconds) - upper_bounds_ms.begin()].add();
        microseconds.add(latency.count());
    }
};

}  // namespace graftd::dns
