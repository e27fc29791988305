#include "daemon/net/listen/tcp_listener.hpp"

#include "daemon/system/log.hpp"
#include "daemon/system/socket.hpp"

namespace graftd::daemon {
namespace {

constexpr Duration shortage_pause = std::chrono::milliseconds{250};

}  // namespace

TcpListener::TcpListener(EventLoop& loop, Descriptor socket, Sessions& sessions, dns::Transport transport)
    : loop_{loop},
      sessions_{sessions},
      transport_{transport},
      watch_{loop, std::move(socket), *this},
      pause_{loop, [this] { watch_.await_readable(); }} {
    watch_.await_readable();
}

// One connection a turn: each gets to send its query before a flood of others could push it out.
void TcpListener::on_readable() {
    SocketAddress peer;
    socklen_t size = SocketAddress::capacity;
    Descriptor socket{::accept4(watch_.descriptor(), peer.get(), &size, SOCK_NONBLOCK | SOCK_CLOEXEC)};

    if (const auto error = last_error(); !socket && !would_block() && is_shortage(error)) {
        // The connection stays in the backlog, so trying again at once would spin.
        if (!sessions_.close_idlest()) {
            pause_.start(shortage_pause);
            return log::warning("cannot accept a TCP connection: {}", error.message());
        }
    }
    watch_.await_readable();
    if (socket) sessions_.serve(tcp_stream(loop_, std::move(socket)), {peer.endpoint(), transport_});
}

}  // namespace graftd::daemon
