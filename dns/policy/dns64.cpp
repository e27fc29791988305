#include "dns/policy/dns64.hpp"

#include <algorithm>

namespace graftd::dns {
namespace {

constexpr std::size_t reserved_octet = 8;  // bits 64 to 71 are zero

std::size_t place_of(std::size_t octet, const Subnet& prefix) noexcept {
    const std::size_t start = prefix.length() / 8;
    return start <= reserved_octet && start + octet >= reserved_octet ? start + octet + 1 : start + octet;
}

bool is_well_known(const Subnet& prefix) noexcept {
    constexpr IpAddress::Octets well_known{0, 0x64, 0xff, 0x9b};
    return prefix.length() == 96 && prefix.base().octets() == well_known;
}

}  // namespace

bool Dns64::is_usable_prefix(const Subnet& network) noexcept {
    constexpr auto lengths = std::to_array<unsigned>({32, 40, 48, 56, 64, 96});
    return !network.base().is_v4() && std::ranges::count(lengths, network.length()) > 0 &&
           network.base().octets()[reserved_octet] == 0;
}

bool Dns64::excludes(Bytes ipv6) const noexcept {
    const IpAddress address{ipv6};
    return address.is_v4() || contains(exclude, address);
}

// The well-known prefix is for global addresses only (RFC 6052 section 3.1).
std::optional<IpAddress::Octets> Dns64::embed(const IpAddress& ipv4) const noexcept {
    if (!prefix || contains(exclude, ipv4) || (is_well_known(*prefix) && is_private(ipv4)))
        return std::nullopt;
    IpAddress::Octets octets = prefix->base().octets();
    for (std::size_t octet = 0; octet < 4; ++octet) octets[place_of(octet, *prefix)] = ipv4.bytes()[octet];
    return octets;
}

IpAddress Dns64::embedded_in(const IpAddress::Octets& ipv6) const noexcept {
    std::array<std::uint8_t, 4> octets{};
    for (std::size_t octet = 0; prefix && octet < octets.size(); ++octet)
        octets[octet] = ipv6[place_of(octet, *prefix)];
    return IpAddress{octets};
}

std::optional<IpAddress> Dns64::extract(const IpAddress::Octets& ipv6) const noexcept {
    const IpAddress ipv4 = embedded_in(ipv6);
    return embed(ipv4) == ipv6 ? std::optional{ipv4} : std::nullopt;
}

}  // namespace graftd::dns
