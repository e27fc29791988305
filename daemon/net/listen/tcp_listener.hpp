#pragma once

#include "daemon/net/listen/sessions.hpp"
#include "daemon/net/loop/acceptor.hpp"

namespace graftd::daemon {

// Accepts connections and hands them to the reader's sessions. It belongs to its loop's thread.
class TcpListener {
public:
    // Takes a socket from bind_tcp().
    TcpListener(EventLoop& loop, Descriptor socket, Sessions& sessions,
                dns::Transport transport = dns::Transport::tcp);

private:
    Acceptor acceptor_;
};

}  // namespace graftd::daemon
