#include "daemon/system/socket.hpp"

#include <algorithm>
#include <cstring>

namespace graftd::daemon {
namespace {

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

bool is_wildcard(const dns::IpAddress& address) noexcept {
    return std::ranges::all_of(address.bytes(), [](std::uint8_t byte) { return byte == 0; });
}

}  // namespace graftd::daemon
