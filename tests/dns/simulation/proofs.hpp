// The NSEC and NSEC3 records of a model zone, made as they are needed (RFC 4035 section 3.1.3, RFC 5155
// section 7.2).
#pragma once

#include "tests/dns/simulation/hierarchy.hpp"

namespace graftd::dns::simulation {

// What must go with this match, signed: nothing for plain data, or in an unsigned zone.
[[nodiscard]] std::vector<RRset> proofs_for(const ModelZone& zone, const ZoneVersion& version, NameView name,
                                            const Match& match);
// A load balancer's denial of a type: an NSEC3 that spans this name alone, and lists none of its real types.
[[nodiscard]] RRset nsec3_without_types(const ModelZone& zone, NameView name);

}  // namespace graftd::dns::simulation
