// A zone's key follows from its name, so that worlds can share keys and signatures.
#pragma once

#include "tests/dns/support/signer.hpp"

namespace graftd::dns::simulation {

struct ZoneKey {
    testing::SigningKey key;
    Buffer ds;
};

[[nodiscard]] const ZoneKey& key_of(NameView apex);
// `expiry` counts from the start of the run.
void sign(RRset& rrset, NameView apex, Duration expiry);

}  // namespace graftd::dns::simulation
