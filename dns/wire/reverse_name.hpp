#pragma once

#include "dns/wire/address.hpp"
#include "dns/wire/name.hpp"

namespace graftd::dns {

// The owner of an address's PTR records (RFC 1035 section 3.5, RFC 3596 section 2.5).
[[nodiscard]] Name reverse_name(const IpAddress& address) noexcept;
// The address whose whole name under ip6.arpa this is.
[[nodiscard]] std::optional<IpAddress::Octets> reversed_ipv6(NameView name) noexcept;

}  // namespace graftd::dns
