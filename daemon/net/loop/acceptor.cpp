#include "daemon/net/loop/acceptor.hpp"

namespace graftd::daemon {

Acceptor::Acceptor(EventLoop& loop, Descriptor socket, OnConnection on_connection, OnShortage on_shortage)
    : on_connection_{std::move(on_connection)},
      on_shortage_{std::move(on_shortage)},
      watch_{loop, std::move(socket), *this},
      retry_{loop, [this] { watch_.await_readable(); }} {
    watch_.await_readable();
}

// Asio only waits. Its own accept would take further system calls, and leave the socket open across exec.
void Acceptor::on_readable() {
    SocketAddress peer;
    socklen_t size = SocketAddress::capacity;
    Descriptor socket{::accept4(watch_.descriptor(), peer.get(), &size, SOCK_NONBLOCK | SOCK_CLOEXEC)};
    if (!socket && !would_block()) {
        const std::error_code error = last_error();
        retry_.start(retry_delay);  // first, so that accepting goes on even if the callback throws
        if (!may_retry_at_once(error)) return;
        retry_.cancel();
    }
    watch_.await_readable();
    if (socket) on_connection_(std::move(socket), peer);
}

// Where the socket stays readable, that would spin: in a shortage, once it has been shut down, and if a
// security module forbids accepting. Any other error is one connection's, and has gone with it.
bool Acceptor::may_retry_at_once(std::error_code error) const {
    if (is_shortage(error)) return on_shortage_ && on_shortage_(error);
    return error != std::errc::invalid_argument && error != std::errc::permission_denied &&
           error != std::errc::operation_not_permitted;
}

}  // namespace graftd::daemon
