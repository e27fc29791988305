// Whether a sound resolver could answer a question at some moment, worked out from the scenario alone.
#pragma once

#include "tests/dns/simulation/faulty_server.hpp"

namespace graftd::dns::simulation {

struct Prospect {
    bool has_path = false;       // throughout the resolution, and for as long before as a failure may be kept
    Duration longest{};          // from a cold start, with the worst luck in the choice of servers
    bool meets_fault = false;    // some server on the way has a fault at the time
    bool follows_fault = false;  // a fault on the way, or of the host, has ended
};

[[nodiscard]] Prospect prospect_of(const ClientQuery& query, const Scenario& scenario, Hierarchy& hierarchy,
                                   std::span<const FaultyServer> servers);

}  // namespace graftd::dns::simulation
