// Answers from the denial records and wildcards that earlier questions brought into the cache (RFC 8198).
#pragma once

#include "dns/resolver/resolution.hpp"

namespace graftd::dns {

// Null unless the cache proves the answer. `cut` is where the question would go otherwise: what zones above
// it say does not count, so this stops at forward, stub and local zones. The result is kept, but cached only
// in place of expired data.
[[nodiscard]] EntryPtr synthesise(Resolution& resolution, const Frame& frame, const Cut& cut);

}  // namespace graftd::dns
