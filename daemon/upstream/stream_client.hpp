// Requests over connections, which are kept for a while, shared and pipelined (RFC 7766 section 6.2).
#pragma once

#include <map>

#include "daemon/loop/stream.hpp"
#include "daemon/upstream/exchange.hpp"

namespace graftd::daemon {

struct StreamLimits {
    std::size_t connections = 256;
    std::size_t requests_in_flight = 100;  // on one connection; more open another
    Duration idle_time = std::chrono::seconds{10};
};

// It belongs to its loop's thread, and must outlive its exchanges.
class StreamClient {
public:
    StreamClient(EventLoop& loop, const StreamLimits& limits);
    ~StreamClient();

    [[nodiscard]] std::unique_ptr<Exchange> send(const dns::Network::Request& request,
                                                 dns::Network::Listener& listener);

private:
    class Connection;
    class StreamExchange;
    using Connections = std::multimap<dns::Endpoint, std::unique_ptr<Connection>>;

    void dispatch(StreamExchange& exchange);
    [[nodiscard]] std::expected<Connection*, dns::NetworkError> connect(const dns::Endpoint& server);

    EventLoop& loop_;
    StreamLimits limits_;
    Connections connections_;
};

}  // namespace graftd::daemon
