// Opens the sockets that clients reach, or takes them over from a service manager.
#pragma once

#include <expected>
#include <vector>

#include "daemon/system/descriptor.hpp"
#include "dns/wire/address.hpp"

namespace graftd::daemon {

struct BindError {
    std::error_code code;
    std::string message;  // with what to do about it

    // The host lacks the address, or its whole family.
    [[nodiscard]] bool is_address_missing() const noexcept {
        return code == std::errc::address_not_available || code == std::errc::address_family_not_supported;
    }
};

using BoundSockets = std::expected<std::vector<Descriptor>, BindError>;

// What to do about an address that the host lacks. One that is awaited gets its clients once it appears.
enum class IfAbsent { fail, await };

// Whether the host lacks the address, or is still checking that nobody else has it (RFC 4862 section 5.4).
[[nodiscard]] bool is_absent(const dns::IpAddress& address) noexcept;

// Each gives `count` sockets, among which the kernel spreads the clients. Each fails if any other socket has
// the endpoint, even one that offers to share it. `key` is the setting that an error points to.
[[nodiscard]] BoundSockets bind_udp(const dns::Endpoint& endpoint, std::size_t count,
                                    std::string_view key = "server.listen",
                                    IfAbsent if_absent = IfAbsent::fail);
[[nodiscard]] BoundSockets bind_tcp(const dns::Endpoint& endpoint, std::size_t count,
                                    std::string_view key = "server.listen",
                                    IfAbsent if_absent = IfAbsent::fail);

// Asks for this size both ways. Returns what the kernel has granted for receiving.
std::size_t size_udp_buffers(int socket, std::size_t size) noexcept;

// A socket that another process has bound, and keeps open while this one is away.
struct PassedSocket {
    // Sets it up as one of our own, but for its buffers, which the other may have made larger than we could.
    // Fails unless it is UDP, or listening TCP.
    [[nodiscard]] static std::expected<PassedSocket, std::string> adopt(Descriptor socket);

    // Whether what is sent to `wanted` arrives here.
    [[nodiscard]] bool covers(const dns::Endpoint& wanted) const noexcept;
    // `count` descriptors of this one socket.
    [[nodiscard]] BoundSockets share(std::size_t count) const;

    Descriptor socket;
    dns::Endpoint endpoint;
    bool is_udp = false;
    bool is_dual_stack = false;
};

}  // namespace graftd::daemon
