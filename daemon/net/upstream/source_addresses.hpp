// The addresses of ours that queries may leave from. With none, the host chooses.
#pragma once

#include <vector>

#include "daemon/system/descriptor.hpp"
#include "dns/resolver/random.hpp"
#include "dns/wire/address.hpp"

namespace graftd::daemon {

class SourceAddresses {
public:
    // Says whether that is a change.
    bool assign(std::span<const dns::IpAddress> addresses);

    // Binds a socket that has no port to one of them, at random, and leaves the port to connect(). A server
    // of a family that has none is out of reach, unless it is on this host or this link.
    [[nodiscard]] std::error_code bind(int socket, const dns::IpAddress& server);

private:
    std::vector<dns::IpAddress> v4_;
    std::vector<dns::IpAddress> v6_;
    dns::Random random_;
};

}  // namespace graftd::daemon
