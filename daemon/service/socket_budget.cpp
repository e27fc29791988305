#include "daemon/service/socket_budget.hpp"

#include <algorithm>

namespace graftd::daemon {

SocketBudget SocketBudget::wanted_by(const config::Settings& settings) {
    // Even a lone resolution has several queries out at once.
    constexpr std::size_t least_udp_sockets = 32;
    const config::SocketLimits& limits = settings.sockets;
    const std::size_t resolutions = settings.engine.resolver.limits.resolutions;
    return {.clients = {.connections = limits.tcp_clients,
                        .connections_per_address = limits.tcp_clients_per_address,
                        .queries_in_flight = limits.queries_per_connection,
                        // The rest is left for clients over UDP, who cannot be told to wait.
                        .queries_in_flight_per_reader = resolutions * 3 / 4,
                        .http2_streams = limits.http2_streams,
                        .queued_bytes = limits.unsent_replies,
                        .queued_bytes_per_address = limits.unsent_replies / 2,
                        .idle_time = limits.tcp_idle_time},
            .upstream = {.udp_sockets = std::max(2 * resolutions, least_udp_sockets),
                         .streams = {.connections = limits.upstream_connections}}};
}

bool SocketBudget::shrink_to(std::size_t descriptors, std::size_t readers, std::size_t endpoints) {
    constexpr std::size_t for_files_and_control = 48;
    constexpr std::size_t for_each_loop = 5;
    const std::size_t fixed = for_files_and_control + readers * (for_each_loop + 2 * endpoints);
    const std::size_t spare = descriptors - std::min(fixed, descriptors);

    const std::size_t wanted =
        clients.connections + readers * (upstream.udp_sockets + upstream.streams.connections);
    if (spare >= wanted) return false;
    for (std::size_t* limit : {&clients.connections, &clients.connections_per_address, &upstream.udp_sockets,
                               &upstream.streams.connections}) {
        *limit = std::max<std::size_t>(1, *limit * spare / wanted);
    }
    return true;
}

}  // namespace graftd::daemon
