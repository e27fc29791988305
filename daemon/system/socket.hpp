// Between the DNS layer's endpoints and the socket calls.
#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include "daemon/system/descriptor.hpp"
#include "dns/wire/address.hpp"

namespace graftd::daemon {

// An IPv4 or IPv6 socket address, as the kernel reads and writes it.
class SocketAddress {
public:
    static constexpr socklen_t capacity = sizeof(sockaddr_in6);

    SocketAddress() noexcept = default;
    // An interface is looked up now. While the host lacks it, the address has no route.
    explicit SocketAddress(const dns::Endpoint& endpoint) noexcept;

    [[nodiscard]] sockaddr* get() noexcept { return reinterpret_cast<sockaddr*>(&storage_); }
    [[nodiscard]] const sockaddr* get() const noexcept {
        return reinterpret_cast<const sockaddr*>(&storage_);
    }
    [[nodiscard]] socklen_t size() const noexcept { return is_v4() ? sizeof(sockaddr_in) : capacity; }
    [[nodiscard]] dns::Endpoint endpoint() const noexcept;

private:
    [[nodiscard]] bool is_v4() const noexcept { return storage_.v4.sin_family == AF_INET; }

    union {
        sockaddr_in6 v6;
        sockaddr_in v4;
    } storage_{};
};

// A non-blocking socket of the address's family. If it is empty, errno says why.
[[nodiscard]] Descriptor open_socket(const dns::IpAddress& address, int type) noexcept;
bool set_option(int socket, int level, int option, int value) noexcept;
[[nodiscard]] dns::Endpoint local_endpoint(int socket) noexcept;
// Nothing if the host has no such interface now.
[[nodiscard]] std::optional<std::uint32_t> interface_index(const dns::InterfaceName& name) noexcept;
// 0.0.0.0 or ::
[[nodiscard]] bool is_wildcard(const dns::IpAddress& address) noexcept;

}  // namespace graftd::daemon
