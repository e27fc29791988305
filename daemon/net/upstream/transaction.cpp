#include "daemon/net/upstream/transaction.hpp"

#include <cassert>

#include "daemon/net/tls/errors.hpp"
#include "dns/wire/header.hpp"

namespace graftd::daemon {

Transaction::Transaction(EventLoop& loop, const dns::Network::Request& request,
                         dns::Network::Listener& listener)
    : listener_{listener},
      id_{dns::Header::of(request.message).id},
      timer_{loop, [this] { finish(std::unexpected(std::move(failure_))); }} {
    assert(request.message.size() >= dns::Header::size);
    timer_.start(request.timeout);
}

bool Transaction::offer(dns::Bytes message) {
    return message.size() >= dns::Header::size && dns::Header::of(message).id == id_ &&
           listener_.accept(message);
}

void Transaction::finish(Outcome outcome) {
    timer_.cancel();
    detach();
    listener_.finish(std::move(outcome));
}

void Transaction::fail_soon(dns::NetworkError error) {
    detach();
    failure_ = std::move(error);
    timer_.start(Duration::zero());
}

dns::NetworkError to_network_error(std::error_code error) {
    using Kind = dns::NetworkError::Kind;
    if (!error) return {Kind::closed};
    if (is_tls_error(error)) return {Kind::tls, error.message()};
    if (is_shortage(error)) return {Kind::exhausted, error.message()};
    if (error == std::errc::connection_reset || error == std::errc::broken_pipe) {
        return {Kind::closed, error.message()};
    }
    return {Kind::unreachable, error.message()};
}

// Routes, address families and firewalls have many codes between them, so it is the others that are listed.
dns::NetworkError to_sending_error(std::error_code error) {
    if (is_shortage(error) || error == std::errc::connection_refused) return to_network_error(error);
    return {dns::NetworkError::Kind::no_route, error.message()};
}

}  // namespace graftd::daemon
