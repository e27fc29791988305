// The special-use zones that a resolver answers for itself, so that questions about them stay at home.
#pragma once

#include <span>

#include "dns/zone/staged_zone.hpp"

namespace graftd::dns {

// Those that can be switched off.
[[nodiscard]] std::span<const Name> built_in_apexes();
[[nodiscard]] bool is_built_in_apex(NameView name);
// This one cannot: another resolver's answer would lead our clients to that resolver (RFC 9462 section 6.1).
[[nodiscard]] Name resolver_arpa();

// `apex` must be one of those.
[[nodiscard]] StagedZone make_built_in_zone(NameView apex, const trie::Group& group);

}  // namespace graftd::dns
