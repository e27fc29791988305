#pragma once

#include "dns/resolver/latency_histogram.hpp"

namespace graftd::dns {

struct UpstreamCounters {
    Counter queries;
    Counter replies;
    Counter timeouts;     // each time that a server was given up on in favour of the next
    Counter errors;       // of the network, other than silence
    Counter synthesised;  // questions that needed no query, thanks to cached denial records
    Counter shared;       // questions that the remote cache answered
    LatencyHistogram round_trips;
};

}  // namespace graftd::dns
