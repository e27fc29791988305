#include "dns/wire/address.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>
#include <cassert>
#include <charconv>
#include <cstring>

namespace graftd::dns {
namespace {

constexpr std::array<std::uint8_t, 12> v4_prefix{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};

std::optional<std::uint16_t> parse_u16(std::string_view text) noexcept {
    std::uint16_t number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    if (error != std::errc{} || end != text.end()) return std::nullopt;
    return number;
}

// As strict as inet_pton(), and quicker: a large zone or hosts file has little else.
std::optional<IpAddress> parse_v4(std::string_view text) noexcept {
    std::array<std::uint8_t, 4> octets{};
    const char* next = text.begin();
    for (std::uint8_t& octet : octets) {
        if (&octet != octets.data()) {
            if (next == text.end() || *next != '.') return std::nullopt;
            ++next;
        }
        const auto [end, error] = std::from_chars(next, text.end(), octet);
        if (error != std::errc{} || (*next == '0' && end - next > 1)) return std::nullopt;
        next = end;
    }
    return next == text.end() ? std::optional{IpAddress{octets}} : std::nullopt;
}

}  // namespace

IpAddress::IpAddress(Bytes bytes) noexcept {
    assert(bytes.size() == 4 || bytes.size() == 16);
    if (bytes.size() == 4) {
        std::memcpy(octets_.data(), v4_prefix.data(), v4_prefix.size());
        std::memcpy(octets_.data() + v4_prefix.size(), bytes.data(), 4);
    } else {
        std::memcpy(octets_.data(), bytes.data(), octets_.size());
    }
}

std::optional<IpAddress> IpAddress::parse(std::string_view text) noexcept {
    if (const auto address = parse_v4(text)) return address;
    std::array<char, INET6_ADDRSTRLEN> terminated{};
    if (text.size() >= terminated.size() || text.contains('\0')) return std::nullopt;
    std::ranges::copy(text, terminated.begin());

    Octets octets;
    if (inet_pton(AF_INET6, terminated.data(), octets.data()) != 1) return std::nullopt;
    return IpAddress{Bytes{octets}};
}

bool IpAddress::is_v4() const noexcept {
    return std::memcmp(octets_.data(), v4_prefix.data(), v4_prefix.size()) == 0;
}

bool IpAddress::is_loopback() const noexcept {
    constexpr Octets v6_loopback{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1};
    return is_v4() ? bytes()[0] == 127 : octets_ == v6_loopback;
}

bool IpAddress::is_link_local_v6() const noexcept {
    return octets_[0] == 0xfe && (octets_[1] & 0xc0U) == 0x80;
}

std::optional<InterfaceName> InterfaceName::parse(std::string_view text) noexcept {
    const auto is_allowed = [](char letter) {
        return letter > ' ' && letter <= '~' && !std::string_view{R"(/:%[]"\)"}.contains(letter);
    };
    if (text.empty() || text.size() > max_size || !std::ranges::all_of(text, is_allowed)) return std::nullopt;
    InterfaceName name;
    std::ranges::copy(text, name.text_.begin());
    return name;
}

std::optional<Endpoint> Endpoint::parse(std::string_view text, std::uint16_t default_port) noexcept {
    return text.contains('%') ? std::nullopt : parse_scoped(text, default_port);
}

std::optional<Endpoint> Endpoint::parse_scoped(std::string_view text, std::uint16_t default_port) noexcept {
    std::optional<std::uint16_t> port = default_port;
    const std::size_t colon = text.rfind(':');
    const bool has_port =
        colon != std::string_view::npos && colon > 0 && (text[colon - 1] == ']' || text.find(':') == colon);
    if (has_port) {
        port = parse_u16(text.substr(colon + 1));
        text = text.substr(0, colon);
    }
    if (text.starts_with('[') && text.ends_with(']')) text = text.substr(1, text.size() - 2);

    const std::size_t percent = text.find('%');
    const auto address = IpAddress::parse(text.substr(0, percent));
    if (!address || !port) return std::nullopt;
    if (percent == std::string_view::npos) return Endpoint{*address, *port};

    const auto interface = InterfaceName::parse(text.substr(percent + 1));
    if (!interface || !address->is_link_local_v6()) return std::nullopt;
    return Endpoint{*address, *port, *interface};
}

Subnet::Subnet(const IpAddress& address, unsigned length) noexcept : length_{length} {
    assert(length <= 8 * address.bytes().size());
    const std::size_t bits = length + (address.is_v4() ? 8 * v4_prefix.size() : 0);
    for (std::size_t bit = 0; bit < bits; ++bit)
        mask_[bit / 8] |= static_cast<std::uint8_t>(0x80U >> bit % 8);

    IpAddress::Octets octets = address.octets();
    for (std::size_t at = 0; at < octets.size(); ++at) octets[at] &= mask_[at];
    base_ = IpAddress{octets};
}

std::optional<Subnet> Subnet::parse(std::string_view text) noexcept {
    const std::size_t slash = text.find('/');
    const auto address = IpAddress::parse(text.substr(0, slash));
    if (!address) return std::nullopt;

    const auto full_length = static_cast<unsigned>(8 * address->bytes().size());
    if (slash == std::string_view::npos) return Subnet{*address, full_length};
    auto length = parse_u16(text.substr(slash + 1));
    // In "::ffff:10.0.0.0/104" the length counts the bits of the mapping too.
    constexpr std::uint16_t mapping_bits = 8 * v4_prefix.size();
    if (length && *length >= mapping_bits && address->is_v4() && text.contains(':')) *length -= mapping_bits;
    if (!length || *length > full_length) return std::nullopt;
    return Subnet{*address, *length};
}

bool Subnet::contains(const IpAddress& address) const noexcept {
    std::uint8_t difference = 0;
    for (std::size_t at = 0; at < mask_.size(); ++at) {
        difference |= static_cast<std::uint8_t>((address.octets()[at] & mask_[at]) ^ base_.octets()[at]);
    }
    return difference == 0 && address.is_v4() == base_.is_v4();
}

bool contains(std::span<const Subnet> subnets, const IpAddress& address) noexcept {
    return std::ranges::any_of(subnets, [&](const Subnet& subnet) { return subnet.contains(address); });
}

bool is_private(const IpAddress& address) noexcept {
    const Bytes bytes = address.bytes();
    if (address.is_v4()) {
        return bytes[0] == 0 || bytes[0] == 10 || bytes[0] == 127 || (bytes[0] == 169 && bytes[1] == 254) ||
               (bytes[0] == 172 && (bytes[1] & 0xf0) == 16) || (bytes[0] == 192 && bytes[1] == 168);
    }
    if (bytes[0] == 0) return address == IpAddress{} || address.is_loopback();
    return (bytes[0] & 0xfe) == 0xfc || (bytes[0] == 0xfe && bytes[1] >= 0x80);
}

IpAddress quota_key(const IpAddress& address) noexcept {
    if (address.is_v4()) return address;
    constexpr std::size_t prefix_size = 8;
    IpAddress::Octets prefix{};
    std::copy_n(address.octets().begin(), prefix_size, prefix.begin());
    return IpAddress{prefix};
}

std::string to_text(const IpAddress& address) {
    std::array<char, INET6_ADDRSTRLEN> text{};
    inet_ntop(address.is_v4() ? AF_INET : AF_INET6, address.bytes().data(), text.data(), text.size());
    return text.data();
}

std::string to_text(const Endpoint& endpoint) {
    if (endpoint.address.is_v4()) return fmt::format("{}:{}", to_text(endpoint.address), endpoint.port);
    return fmt::format("[{}{}{}]:{}", to_text(endpoint.address), endpoint.interface.empty() ? "" : "%",
                       endpoint.interface.c_str(), endpoint.port);
}

}  // namespace graftd::dns
