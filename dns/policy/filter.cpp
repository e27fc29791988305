#include "dns/policy/filter.hpp"

namespace graftd::dns {
namespace {

constexpr std::size_t ipv4_size = 4;
constexpr std::size_t ipv6_size = 16;

std::optional<IpAddress> first_unwanted(const Filter& filter, const Dns64& dns64, Bytes addresses,
                                        std::size_t size) noexcept {
    const auto is_unwanted = [&](const IpAddress& address) {
        return (filter.rebinding && is_private(address)) || contains(filter.addresses, address);
    };
    for (; addresses.size() >= size; addresses = addresses.subspan(size)) {
        // A mapped address is the same value as the IPv4 one that it stands for.
        const IpAddress address{addresses.first(size)};
        if (is_unwanted(address)) return address;
        if (const auto behind = dns64.reached_by(address); behind && is_unwanted(*behind)) return behind;
    }
    return std::nullopt;
}

// RFC 9460 sections 2.2 and 7.3. Servers' data of these types is taken as it comes, so it may end anywhere.
std::optional<IpAddress> first_unwanted_hint(const Filter& filter, const Dns64& dns64, Bytes rdata) noexcept {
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
        if (const auto address =
                first_unwanted(filter, dns64, value, key == ipv4hint ? ipv4_size : ipv6_size))
            return address;
    }
    return std::nullopt;
}

}  // namespace

std::optional<IpAddress> Filter::unwanted_address(RrType type, Bytes rdata,
                                                  const Dns64& dns64) const noexcept {
    if (type == RrType::a) return first_unwanted(*this, dns64, rdata, ipv4_size);
    if (type == RrType::aaaa) return first_unwanted(*this, dns64, rdata, ipv6_size);
    if (type == RrType::https || type == RrType::svcb) return first_unwanted_hint(*this, dns64, rdata);
    return std::nullopt;
}

}  // namespace graftd::dns
