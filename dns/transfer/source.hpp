#pragma once

#include <optional>
#include <vector>

#include "dns/wire/address.hpp"
#include "dns/wire/name.hpp"

namespace graftd::dns {

// A zone, and the servers that are trusted to supply it.
struct ZoneSource {
    Name apex;
    std::vector<Endpoint> primaries;  // in order of preference
    std::optional<Name> key;          // in the keyring; with one, all that they send must be signed

    bool operator==(const ZoneSource&) const = default;
};

}  // namespace graftd::dns
