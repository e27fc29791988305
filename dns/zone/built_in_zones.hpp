// The special-use zones that a resolver answers for itself, so that questions about them stay at home.
#pragma once

#include <span>

#include "dns/zone/staged_zone.hpp"

namespace graftd::dns {

[[nodiscard]] std::span<const Name> built_in_apexes();
[[nodiscard]] bool is_built_in_apex(NameView name);

// `apex` must be one of those.
[[nodiscard]] StagedZone make_built_in_zone(NameView apex, const trie::Group& group);

}  // namespace graftd::dns
