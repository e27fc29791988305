#include "daemon/net/tap/tapped_network.hpp"

#include "daemon/system/clock.hpp"

namespace graftd::daemon {
namespace {

// dnstap tells a forwarder's messages from a resolver's by the RD bit of the query.
bool desires_recursion(dns::Bytes query) noexcept {
    return (query[2] & 1) != 0;
}

class TappedExchange final : public dns::Operation, dns::Network::Listener {
public:
    TappedExchange(dns::Network& network, WireTap& tap, dns::Network::Request request, Listener& listener)
        : tap_{tap},
          listener_{listener},
          is_forwarded_{desires_recursion(request.message)},
          listener_needs_source_{std::exchange(request.needs_source, true) ||
                                 request.transport != dns::Transport::udp},
          note_{.responder = request.server,
                .transport = request.tls != nullptr ? request.tls->transport() : request.transport},
          operation_{network.send(request, *this)} {}

private:
    dns::Bytes leaving_from(const dns::IpAddress& source, dns::Bytes message) override {
        if (listener_needs_source_) message = listener_.leaving_from(source, message);
        note_.asked = steady_now();
        note_.asker.address = source;
        note_.type = is_forwarded_ ? DnstapType::forwarder_query : DnstapType::resolver_query;
        tap_.record(note_, message);
        return message;
    }

    bool accept(dns::Bytes message) override {
        note_.answered = steady_now();
        note_.type = is_forwarded_ ? DnstapType::forwarder_response : DnstapType::resolver_response;
        tap_.record(note_, message);
        return listener_.accept(message);
    }

    void finish(std::expected<void, dns::NetworkError> outcome) override {
        listener_.finish(std::move(outcome));
    }

    WireTap& tap_;
    Listener& listener_;
    bool is_forwarded_;
    bool listener_needs_source_;
    WireNote note_;
    std::unique_ptr<dns::Operation> operation_;  // the last, since sending calls back
};

}  // namespace

std::unique_ptr<dns::Operation> TappedNetwork::send(const Request& request, Listener& listener) {
    if (!tap_.is_open()) return network_.send(request, listener);
    return std::make_unique<TappedExchange>(network_, tap_, request, listener);
}

}  // namespace graftd::daemon
