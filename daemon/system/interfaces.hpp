// The addresses that this host has at the moment.
#pragma once

#include <optional>
#include <vector>

#include "daemon/system/descriptor.hpp"
#include "dns/wire/address.hpp"

namespace graftd::daemon {

struct HostAddress {
    dns::InterfaceName interface;
    std::uint32_t scope = 0;  // of a link-local IPv6 address: the interface's index
    dns::IpAddress address;
    unsigned prefix_length = 0;
    bool is_up = false;

    bool operator==(const HostAddress&) const = default;
};

// Nothing if the kernel could not be asked.
[[nodiscard]] std::optional<std::vector<HostAddress>> host_addresses();

// A non-blocking socket that gets a message whenever those may have changed. Throws std::system_error.
[[nodiscard]] Descriptor subscribe_to_addresses();

}  // namespace graftd::daemon
