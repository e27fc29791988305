// IP addresses, endpoints and networks as plain values, with no socket in sight.
#pragma once

#include <array>
#include <compare>
#include <optional>
#include <string>
#include <string_view>

#include "dns/wire/bytes.hpp"

namespace graftd::dns {

// IPv4 or IPv6. An IPv4 address is held in its mapped form, ::ffff:a.b.c.d, and is the same value as that.
class IpAddress {
public:
    using Octets = std::array<std::uint8_t, 16>;

    constexpr IpAddress() noexcept = default;  // ::
    // Four bytes or sixteen.
    explicit IpAddress(Bytes bytes) noexcept;
    [[nodiscard]] static std::optional<IpAddress> parse(std::string_view text) noexcept;

    [[nodiscard]] bool is_v4() const noexcept;
    [[nodiscard]] bool is_loopback() const noexcept;
    // In fe80::/10, so that it means nothing without an interface.
    [[nodiscard]] bool is_link_local_v6() const noexcept;
    // Four bytes or sixteen, as on the wire.
    [[nodiscard]] Bytes bytes() const noexcept { return Bytes{octets_}.last(is_v4() ? 4 : 16); }
    [[nodiscard]] const Octets& octets() const noexcept { return octets_; }

    auto operator<=>(const IpAddress&) const = default;

private:
    Octets octets_{};
};

// What follows the % of a link-local address (RFC 4007 section 11): an interface's name, or its number.
// It is kept as text, since an interface may come later, or come back under another number.
class InterfaceName {
public:
    static constexpr std::size_t max_size = 15;  // as in Linux

    constexpr InterfaceName() noexcept = default;  // none
    [[nodiscard]] static std::optional<InterfaceName> parse(std::string_view text) noexcept;

    [[nodiscard]] bool empty() const noexcept { return text_.front() == '\0'; }
    [[nodiscard]] const char* c_str() const noexcept { return text_.data(); }

    auto operator<=>(const InterfaceName&) const = default;

private:
    std::array<char, max_size + 1> text_{};
};

struct Endpoint {
    IpAddress address;
    std::uint16_t port = 0;
    InterfaceName interface{};  // only of a configured server with a link-local address

    // "192.0.2.1", "192.0.2.1:53", "2001:db8::1" or "[2001:db8::1]:53".
    [[nodiscard]] static std::optional<Endpoint> parse(std::string_view text,
                                                       std::uint16_t default_port) noexcept;
    // Those, and "fe80::1%eth0" or "[fe80::1%eth0]:53".
    [[nodiscard]] static std::optional<Endpoint> parse_scoped(std::string_view text,
                                                              std::uint16_t default_port) noexcept;

    auto operator<=>(const Endpoint&) const = default;
};

// An address prefix. It holds addresses of its own family only: ::/0 has no IPv4 in it.
class Subnet {
public:
    // `length` counts bits of the address's own family.
    Subnet(const IpAddress& address, unsigned length) noexcept;
    // "192.0.2.0/24", or one address.
    [[nodiscard]] static std::optional<Subnet> parse(std::string_view text) noexcept;

    [[nodiscard]] bool contains(const IpAddress& address) const noexcept;
    [[nodiscard]] const IpAddress& base() const noexcept { return base_; }
    [[nodiscard]] unsigned length() const noexcept { return length_; }

    bool operator==(const Subnet&) const = default;

private:
    IpAddress base_;
    IpAddress::Octets mask_{};
    unsigned length_;
};

[[nodiscard]] bool contains(std::span<const Subnet> subnets, const IpAddress& address) noexcept;

// Of RFC 1918 or RFC 4193, loopback, link-local, site-local or unspecified: no host of the Internet has it.
[[nodiscard]] bool is_private(const IpAddress& address) noexcept;
// What a limit on one client counts by: an IPv6 host may use any address of its /64 (RFC 8981).
[[nodiscard]] IpAddress quota_key(const IpAddress& address) noexcept;

[[nodiscard]] std::string to_text(const IpAddress& address);
[[nodiscard]] std::string to_text(const Endpoint& endpoint);

}  // namespace graftd::dns
