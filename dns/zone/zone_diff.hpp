#pragma once

#include "dns/store/version_diff.hpp"
#include "dns/zone/zone_content.hpp"

namespace graftd::dns {

// A line for each record. One whose TTL changes both goes and comes.
[[nodiscard]] VersionDiff diff_zones(const KeyWalk& before, const ZoneContent& after);

}  // namespace graftd::dns
