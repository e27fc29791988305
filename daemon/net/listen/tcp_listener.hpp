#pragma once

#include "daemon/net/listen/sessions.hpp"

namespace graftd::daemon {

// Accepts connections and hands them to the reader's sessions. It belongs to its loop's thread.
class TcpListener final : Watcher {
public:
    // Takes a socket from bind_tcp().
    TcpListener(EventLoop& loop, Descriptor socket, Sessions& sessions,
                dns::Transport transport = dns::Transport::tcp);

private:
    void on_readable() override;

    EventLoop& loop_;
    Sessions& sessions_;
    dns::Transport transport_;
    Watch watch_;
    Timer pause_;
};

}  // namespace graftd::daemon
