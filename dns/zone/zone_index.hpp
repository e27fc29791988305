// How zones lie side by side in one trie.
//
//     key of an apex               an empty leaf, the marker, for a longest-prefix lookup to find
//     key of an apex, 00, ...      the ZoneContent
//
// The 00 is an empty label, which no name has, so a parent and its child swap independently. A marker comes
// before its content and goes after it; one without content is passed over.
#pragma once

#include "dns/zone/zone_content.hpp"

namespace graftd::dns {

[[nodiscard]] inline ExtendedKey content_prefix(Bytes apex_key) noexcept {
    return {apex_key, std::nullopt};
}

[[nodiscard]] inline std::optional<ZoneContent> zone_at(trie::View zones, Bytes apex_key) noexcept {
    return ZoneContent::open(zones.below(content_prefix(apex_key)));
}

// The deepest zone whose apex's key is a prefix of `key`.
[[nodiscard]] inline std::optional<ZoneContent> deepest_zone(trie::View zones, Bytes key) noexcept {
    for (auto marker = zones.longest_prefix(key); marker.chain;
         marker = zones.longest_prefix(key.first(marker.size - 1))) {
        if (auto zone = zone_at(zones, key.first(marker.size))) return zone;
        if (marker.size == 0) break;
    }
    return std::nullopt;
}

}  // namespace graftd::dns
