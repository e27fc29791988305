#pragma once

#include <vector>

#include "dns/wire/rrset.hpp"

namespace graftd::dns {

// The DS records of the root zone's key-signing keys, as IANA publishes them.
[[nodiscard]] std::vector<RRset> built_in_trust_anchors();

}  // namespace graftd::dns
