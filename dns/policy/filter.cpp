#include "dns/policy/filter.hpp"

namespace graftd::dns {
namespace {

constexpr std::size_t ipv4_size = 4;
constexpr std::size_t ipv6_size = 16;

std::optional<IpAddress> first_unwanted(const Filter& filter, Bytes addresses, std::size_t size) noexcept {
    for (; addresses.size() >= size; addresses = addresses.subspan(size)) {
        // A mapped address is the same value as the IPv4 one that it stands for.
        const IpAddress address{addresses.first(size)};
        if ((filter.rebinding && is_private(address)) || contains(filter.addresses, address)) return address;
    }
    return std::nullopt;
}

// RFC 9460 sections 2.2 and 7.3. Servers' data of these types is taken as it comes, so it may end anywhere.
std::optional<IpAddress> first_unwanted_hint(const Filter& filter, Bytes rdata) noexcept {
    constexpr std::uint16_t ipv4hint = 4;
    constexpr std::uint16_t ipv6hint = 6;
    constexpr std::size_t parameter_head = 4;
    std::size_t at = sizeof(std::uint16_t);  // past the priority
    while (at < rdata.size() && rdata[at] != 0) at += 1 + rdata[at];
    for (++at; at + parameter_head <= rdata.size();) {
        const std::uint16_t key = load_u16(&rdata[at]);
        const std::size_t size =
            std::min<std::size_t>(load_u16(&rdata[at + 2]), rdata.size() - at - parameter_head);
        const Bytes value = rdata.subspan(at + parameter_head, size);
        at += parameter_head + size;
        if (key != ipv4hint && key != ipv6hint) continue;
        if (const auto address = first_unwanted(filter, value, key == ipv4hint ? ipv4_size : ipv6_size))
            return address;
    }
    return std::nullopt;
}

}  // namespace

std::optional<IpAddress> Filter::unwanted_address(RrType type, Bytes rdata) const noexcept {
    if (type == RrType::a) return first_unwanted(*this, rdata, ipv4_size);
    if (type == RrType::aaaa) return first_unwanted(*this, rdata, ipv6_size);
    if (type == RrType::https || type == RrType::svcb) return first_unwanted_hint(*this, rdata);
    return std::nullopt;
}

}  // namespace graftd::dns
