#include "daemon/system/socket.hpp"

#include <net/if.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstring>
#include <limits>

namespace graftd::daemon {
namespace {

// Zero would stand for no interface at all, which the kernel calls an invalid argument.
constexpr std::uint32_t unused_interface_index = std::numeric_limits<std::int32_t>::max();

template <typename Address>
dns::IpAddress to_address(const Address& raw) noexcept {
    return dns::IpAddress{dns::Bytes{reinterpret_cast<const std::uint8_t*>(&raw), sizeof raw}};
}

}  // namespace

SocketAddress::SocketAddress(const dns::Endpoint& endpoint) noexcept {
    const dns::Bytes bytes = endpoint.address.bytes();
    if (endpoint.address.is_v4()) {
        storage_.v4 = {.sin_family = AF_INET, .sin_port = htons(endpoint.port)};
        std::memcpy(&storage_.v4.sin_addr, bytes.data(), sizeof(in_addr));
    } else {
        storage_.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(endpoint.port)};
        std::memcpy(&storage_.v6.sin6_addr, bytes.data(), sizeof(in6_addr));
        if (!endpoint.interface.empty())
            storage_.v6.sin6_scope_id = interface_index(endpoint.interface).value_or(unused_interface_index);
    }
}

dns::Endpoint SocketAddress::endpoint() const noexcept {
    if (is_v4()) return {to_address(storage_.v4.sin_addr), ntohs(storage_.v4.sin_port)};
    return {to_address(storage_.v6.sin6_addr), ntohs(storage_.v6.sin6_port)};
}

Descriptor open_socket(const dns::IpAddress& address, int type) noexcept {
    return Descriptor{::socket(address.is_v4() ? AF_INET : AF_INET6, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
}

bool set_option(int socket, int level, int option, int value) noexcept {
    return ::setsockopt(socket, level, option, &value, sizeof value) == 0;
}

dns::Endpoint local_endpoint(int socket) noexcept {
    SocketAddress address;
    socklen_t size = SocketAddress::capacity;
    ::getsockname(socket, address.get(), &size);
    return address.endpoint();
}

std::optional<std::uint32_t> interface_index(const dns::InterfaceName& name) noexcept {
    std::uint32_t index = ::if_nametoindex(name.c_str());
    if (index != 0) return index;

    const std::string_view digits = name.c_str();
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), index);
    std::array<char, IF_NAMESIZE> found{};
    if (error != std::errc{} || end != digits.end() || ::if_indextoname(index, found.data()) == nullptr)
        return std::nullopt;
    return index;
}

bool is_wildcard(const dns::IpAddress& address) noexcept {
    return std::ranges::all_of(address.bytes(), [](std::uint8_t byte) { return byte == 0; });
}

}  // namespace graftd::daemon
