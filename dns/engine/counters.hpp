// What one reader has done. Only that reader changes them; any thread may read them and add them up.
#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "dns/engine/tap.hpp"
#include "dns/resolver/network.hpp"
#include "dns/resolver/upstream_counters.hpp"
#include "dns/wire/types.hpp"

namespace graftd::dns {

// On cache lines of their own, so that readers share none.
struct alignas(64) Counters {
    static constexpr std::size_t other_types = 260;  // the place of this type and all above it

    std::array<Counter, 4> queries;  // by Transport
    std::array<Counter, other_types + 1> types;
    std::array<Counter, std::to_underlying(Rcode::badcookie) + 1> rcodes;

    Counter hits;     // answered at once from the cache
    Counter misses;   // had to wait for a resolution
    Counter local;    // answered at once from local zones alone
    Counter blocked;  // by a blocklist
    Counter filtered;
    Counter stale;
    Counter bogus;
    Counter denied;  // by the access list
    Counter rate_limited;
    Counter ignored;     // responses, and what is too short to be a message
    Counter overloaded;  // turned away by a limit on resolutions or waiters
    Counter prefetches;
    Counter resolving;         // now
    LatencyHistogram latency;  // of the answers that had to be resolved
    UpstreamCounters upstream;
    struct OfView {
        Counter answers;
        Counter blocked;
    };
    std::array<OfView, std::to_underlying(ViewId::end)> views;  // by their ids, of the named ones
    mutable Tap tap;                                            // another thread opens and drains it

    void count_type(RrType type) noexcept {
        types[std::min<std::size_t>(std::to_underlying(type), other_types)].add();
    }
};

}  // namespace graftd::dns
