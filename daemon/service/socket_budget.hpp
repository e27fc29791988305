// How the configured limits and the limit on open files become limits on each kind of socket.
#pragma once

#include "config/settings.hpp"
#include "daemon/net/listen/connection_quota.hpp"
#include "daemon/net/upstream/socket_network.hpp"

namespace graftd::daemon {

struct SocketBudget {
    ConnectionLimits clients;
    UpstreamLimits upstream;  // of each reader

    // With no regard to the limit on open files.
    [[nodiscard]] static SocketBudget wanted_by(const config::Settings& settings);

    // Shrinks until all sockets fit in `descriptors`, so that no one use can starve another. False if they
    // did already.
    bool shrink_to(std::size_t descriptors, std::size_t readers, std::size_t endpoints);
};

}  // namespace graftd::daemon
