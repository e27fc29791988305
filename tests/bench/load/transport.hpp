// Carries batches of queries to a server on 127.0.0.1, and replies back. For one thread.
// A failure of the socket, or a connection that the server closes, is thrown.
#pragma once

#include <chrono>
#include <memory>

#include "dns/wire/bytes.hpp"

namespace graftd::bench {

// The clock with which the kernel stamps a datagram.
using Clock = std::chrono::system_clock;

// Clients are numbered from 127.1.0.1.
inline constexpr std::uint32_t first_client_address = 0x7f010001;

struct Outgoing {
    dns::Bytes query;
    std::uint16_t id = 0;  // replaces the one in `query`
};

struct Incoming {
    dns::Bytes reply;
    Clock::time_point arrival;
};

class Transport {
public:
    virtual ~Transport() = default;

    // At most batch_size of them.
    virtual void send(std::span<const Outgoing> queries) = 0;
    // Never waits. The replies last until the next call.
    [[nodiscard]] virtual std::span<const Incoming> receive() = 0;
    // Sleeps until there is something to receive, or for this long, which is under a second.
    virtual void wait(std::chrono::nanoseconds limit) = 0;
};

// With `exact_arrivals` the kernel times each reply, so that a delay in this program is not blamed on the
// server. That costs the server a little, so it is for measuring latency only.
[[nodiscard]] std::unique_ptr<Transport> open_udp(std::uint16_t port, std::size_t clients,
                                                  bool exact_arrivals);
// One pipelined connection for each client (RFC 7766 section 6.2.1.1).
[[nodiscard]] std::unique_ptr<Transport> open_tcp(std::uint16_t port, std::size_t clients);

}  // namespace graftd::bench
