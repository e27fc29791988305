#include "dns/wire/reverse_name.hpp"

#include <ranges>

#include "dns/wire/fixed_text.hpp"

namespace graftd::dns {

Name reverse_name(const IpAddress& address) noexcept {
    FixedText<max_name_size> text;
    const auto add_label = [&](unsigned number, int base) {
        text.add_number(number, base);
        text.add(".");
    };
    for (const std::uint8_t byte : std::views::reverse(address.bytes())) {
        if (address.is_v4()) {
            add_label(byte, 10);
        } else {
            add_label(byte & 0xfU, 16);
            add_label(byte >> 4, 16);
        }
    }
    text.add(address.is_v4() ? "in-addr.arpa" : "ip6.arpa");
    return Name::parse(text.view()).value_or(Name{});
}

std::optional<IpAddress::Octets> reversed_ipv6(NameView name) noexcept {
    IpAddress::Octets octets{};
    for (std::size_t nibble = 0; nibble < 2 * octets.size(); ++nibble, name = name.parent()) {
        if (name.is_root() || name.first_label().size() != 1) return std::nullopt;
        const std::string_view digit = as_text(name.first_label());
        unsigned value = 0;
        if (std::from_chars(digit.begin(), digit.end(), value, 16).ec != std::errc{}) return std::nullopt;
        octets[octets.size() - 1 - nibble / 2] |= static_cast<std::uint8_t>(value << (nibble % 2 * 4));
    }
    return name == Name::parse("ip6.arpa").value_or(Name{}).view() ? std::optional{octets} : std::nullopt;
}

}  // namespace graftd::dns
