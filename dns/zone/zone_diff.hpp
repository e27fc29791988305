// How two versions of a zone differ.
#pragma once

#include "dns/zone/zone_content.hpp"

namespace graftd::dns {

struct ZoneDiff {
    // Name by name: a line for each record that goes, after a "-", then one for each that comes, after a "+".
    // A record whose TTL changes does both.
    std::string text;
    std::size_t added = 0;
    std::size_t deleted = 0;
};

// Without a version `before`, every record is new.
[[nodiscard]] ZoneDiff diff_zones(const std::optional<ZoneContent>& before, const ZoneContent& after);

}  // namespace graftd::dns
