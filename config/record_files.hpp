// The settings whose value is the path of a file of records, in master-file format.
#pragma once

#include "config/value.hpp"
#include "dns/wire/rrset.hpp"

namespace graftd::config {

[[nodiscard]] std::vector<dns::IpAddress> read_root_hints(const Value& path);
// DS and DNSKEY RRsets.
[[nodiscard]] std::vector<dns::RRset> read_trust_anchors(const Value& path);

}  // namespace graftd::config
