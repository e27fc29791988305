// The keys of [limits] that bear on sockets.
#pragma once

#include <chrono>
#include <cstddef>

namespace graftd::config {

struct SocketLimits {
    std::size_t udp_buffer = std::size_t{4} << 20;
    std::size_t tcp_clients = 4096;
    std::size_t tcp_clients_per_address = 2048;
    std::chrono::seconds tcp_idle_time{10};
    std::size_t queries_per_connection = 2048;
    std::size_t http2_streams = 100;
    std::size_t unsent_replies = std::size_t{64} << 20;
    std::size_t upstream_connections = 1024;  // of each thread

    bool operator==(const SocketLimits&) const = default;
};

}  // namespace graftd::config
