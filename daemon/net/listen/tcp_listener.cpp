#include "daemon/net/listen/tcp_listener.hpp"

#include "daemon/system/log.hpp"

namespace graftd::daemon {

TcpListener::TcpListener(EventLoop& loop, Descriptor socket, Sessions& sessions, dns::Transport transport)
    : acceptor_{loop, std::move(socket),
                [&loop, &sessions, transport](Descriptor accepted, const SocketAddress& peer) {
                    const dns::Client client{peer.endpoint(), transport, local_endpoint(accepted.get())};
                    sessions.serve(tcp_stream(loop, std::move(accepted)), client);
                },
                [&sessions](std::error_code error) {
                    if (sessions.close_idlest()) return true;
                    log::warning("cannot accept a TCP connection: {}", error.message());
                    return false;
                }} {}

}  // namespace graftd::daemon
