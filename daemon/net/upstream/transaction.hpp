// One request to a server and the wait for its reply, over any transport: an ID, a deadline and one outcome.
#pragma once

#include "daemon/net/loop/event_loop.hpp"
#include "dns/resolver/network.hpp"

namespace graftd::daemon {

class Transaction : public dns::Operation {
public:
    using Outcome = std::expected<void, dns::NetworkError>;

    Transaction(EventLoop& loop, const dns::Network::Request& request, dns::Network::Listener& listener);

    [[nodiscard]] std::uint16_t id() const noexcept { return id_; }
    // The bytes to send from this address of ours. They last until the next call.
    [[nodiscard]] dns::Bytes leaving_from(const dns::IpAddress& source, dns::Bytes message) {
        return listener_.leaving_from(source, message);
    }
    // Whether the message is the reply. If so, finish() must follow.
    [[nodiscard]] bool offer(dns::Bytes message);

    // Tells the listener, who may destroy this and any other transaction. Only from the loop's own callbacks.
    void finish(Outcome outcome);
    // Tells the listener from the loop, a moment later.
    void fail_soon(dns::NetworkError error);

protected:
    // Lets go of the socket or the connection. It may be called more than once.
    virtual void detach() noexcept {}

private:
    dns::Network::Listener& listener_;
    std::uint16_t id_;
    Timer timer_;
    dns::NetworkError failure_{dns::NetworkError::Kind::timeout};  // what the timer will report
};

// For a failure after the request has left.
[[nodiscard]] dns::NetworkError to_network_error(std::error_code error);
// For a failure of socket(), connect() or the send() of a datagram.
[[nodiscard]] dns::NetworkError to_sending_error(std::error_code error);

}  // namespace graftd::daemon
