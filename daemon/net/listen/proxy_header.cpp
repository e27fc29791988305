#include "daemon/net/listen/proxy_header.hpp"

#include <algorithm>

namespace graftd::daemon {
namespace {

constexpr std::string_view signature{"\r\n\r\n\0\r\nQUIT\n", 12};
constexpr std::size_t fixed_size = 16;
constexpr std::size_t port_size = 2;

// The version is in the high half of the command's byte.
constexpr std::uint8_t local_command = 0x20;
constexpr std::uint8_t proxy_command = 0x21;

enum Family : std::uint8_t { unspecified, ipv4, ipv6 };
constexpr unsigned last_protocol = 2;  // after "unspecified" and "stream" comes "datagram"

}  // namespace

std::expected<ProxyHeader, ProxyHeader::Fault> ProxyHeader::read(dns::Bytes bytes) noexcept {
    if (!signature.starts_with(dns::as_text(bytes).substr(0, signature.size()))) {
        return std::unexpected(Fault::missing);
    }
    if (bytes.size() < fixed_size) return std::unexpected(Fault::incomplete);

    const std::uint8_t command = bytes[12];
    const unsigned family = bytes[13] >> 4;
    const unsigned protocol = bytes[13] & 0xf;
    const std::size_t size = fixed_size + dns::load_u16(&bytes[14]);
    if (command != local_command && command != proxy_command) return std::unexpected(Fault::malformed);
    if (size > max_size) return std::unexpected(Fault::too_long);
    if (bytes.size() < size) return std::unexpected(Fault::incomplete);
    if (command == local_command) return ProxyHeader{size};

    // A client without an IP address must not inherit the rights of the proxy.
    if ((family != ipv4 && family != ipv6) || protocol > last_protocol) {
        return std::unexpected(Fault::malformed);
    }
    // The source and destination addresses, then the two ports.
    const std::size_t address_size = family == ipv4 ? 4 : 16;
    if (size < fixed_size + 2 * (address_size + port_size)) return std::unexpected(Fault::malformed);
    const auto endpoint = [&](std::size_t index) {
        return dns::Endpoint{dns::IpAddress{bytes.subspan(fixed_size + index * address_size, address_size)},
                             dns::load_u16(&bytes[fixed_size + 2 * address_size + index * port_size])};
    };
    return ProxyHeader{size, endpoint(0), endpoint(1)};
}

std::string_view to_text(ProxyHeader::Fault fault) noexcept {
    using enum ProxyHeader::Fault;
    switch (fault) {
        case incomplete: return "a PROXY header that is cut short";
        case missing: return "no PROXY header of version 2";
        case malformed: return "a PROXY header that is malformed, or names no IP address";
        case too_long: return "a PROXY header that is too long";
    }
    return "";
}

}  // namespace graftd::daemon
