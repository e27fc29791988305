// Addresses for IPv4 hosts that a translator reaches over IPv6 (RFC 6147), laid out as in RFC 6052
// section 2.2.
#pragma once

#include <vector>

#include "dns/wire/address.hpp"

namespace graftd::dns {

struct Dns64 {
    std::optional<Subnet> prefix;  // none while it is off
    // AAAA records in these count as absent, and A records in these are not mapped.
    std::vector<Subnet> exclude;

    [[nodiscard]] static bool is_usable_prefix(const Subnet& network) noexcept;

    // For the data of a real AAAA record. A mapped address is always excluded (RFC 6147 section 5.1.4).
    [[nodiscard]] bool excludes(Bytes ipv6) const noexcept;
    // Nothing for an address that is not mapped.
    [[nodiscard]] std::optional<IpAddress::Octets> embed(const IpAddress& ipv4) const noexcept;
    [[nodiscard]] std::optional<IpAddress> extract(const IpAddress::Octets& ipv6) const noexcept;
    // Where the translator would send a packet, whatever `exclude` says.
    [[nodiscard]] std::optional<IpAddress> reached_by(const IpAddress& address) const noexcept {
        if (!prefix || !prefix->contains(address)) return std::nullopt;
        return embedded_in(address.octets());
    }
    [[nodiscard]] IpAddress embedded_in(const IpAddress::Octets& ipv6) const noexcept;
};

}  // namespace graftd::dns
