#pragma once

#include "dns/wire/counter.hpp"

namespace graftd::dns {

struct UpstreamCounters {
    Counter queries;
    Counter replies;
    Counter timeouts;             // each time that a server was given up on in favour of the next
    Counter errors;               // of the network, other than silence
    Counter microseconds_waited;  // for the replies
    Counter synthesised;          // questions that needed no query, thanks to cached denial records
    Counter shared;               // questions that the remote cache answered
};

}  // namespace graftd::dns
