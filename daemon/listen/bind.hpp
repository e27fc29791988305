// Opens the sockets that clients reach.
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

// Each gives `count` sockets, among which the kernel spreads the clients. Each fails if any other socket has
// the endpoint, even one that offers to share it.
[[nodiscard]] BoundSockets bind_udp(const dns::Endpoint& endpoint, std::size_t count);
[[nodiscard]] BoundSockets bind_tcp(const dns::Endpoint& endpoint, std::size_t count);

}  // namespace graftd::daemon
