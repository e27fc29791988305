// What a zone tells a resolver about other zones, in a form that two versions can be compared by.
//
// Signatures, denial records and TTLs do not count: they change with every signing, and what was learnt
// under the old ones holds until it expires.
#pragma once

#include "dns/zone/zone_content.hpp"

namespace graftd::dns {

struct Branch {
    Name top;
    std::uint64_t digest = 0;

    bool operator==(const Branch&) const = default;
};

// The zone cut at or above `name`, which is within the zone. The digest is of its NS and DS records, and of
// the addresses that the zone has for its servers.
[[nodiscard]] std::optional<Branch> delegation_over(const ZoneContent& zone, NameView name) noexcept;

// Each zone cut that is not below another.
void for_each_delegation(const ZoneContent& zone, trie::FunctionRef<void(const Branch&)> visit);

// Each child of the apex, with a digest of the zone's own data and the delegations at or
// below it. The apex stands in for a wildcard or its own DNAME, since those speak for any child.
[[nodiscard]] std::vector<Branch> top_branches(const ZoneContent& zone);

}  // namespace graftd::dns
