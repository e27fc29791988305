// Our own zones, asked as if they were a server, for names that are delegated out of them or needed on the
// way.
#pragma once

#include "dns/resolver/settings.hpp"
#include "dns/wire/message.hpp"
#include "dns/zone/zone_set.hpp"

namespace graftd::dns {

// What an authoritative server would reply. REFUSED if no zone holds the name.
[[nodiscard]] Message ask_local_zone(const ZoneSet& zones, const Question& question);

// A signed root zone is a copy of someone else's, and is validated like anything from upstream (RFC 8806).
[[nodiscard]] inline bool is_root_copy(const Zone& zone, const ResolverSettings& settings) noexcept {
    return settings.validate && zone.apex().is_root() && zone.is_signed();
}

}  // namespace graftd::dns
