// Accepts connections on a listening socket of any family. It belongs to its loop's thread.
//
// It takes one a turn, so that each gets to send its request before a flood of others could push it out.
#pragma once

#include "daemon/net/loop/event_loop.hpp"
#include "daemon/system/socket.hpp"

namespace graftd::daemon {

class Acceptor final : Watcher {
public:
    static constexpr Duration retry_delay = std::chrono::milliseconds{250};

    // The socket is non-blocking. `peer` means something only if it is an IP socket.
    using OnConnection = std::function<void(Descriptor socket, const SocketAddress& peer)>;
    // Descriptors or memory have run out. Returns whether it has freed some. If not, accepting pauses.
    using OnShortage = std::function<bool(std::error_code error)>;

    Acceptor(EventLoop& loop, Descriptor socket, OnConnection on_connection, OnShortage on_shortage = {});

private:
    void on_readable() override;
    [[nodiscard]] bool may_retry_at_once(std::error_code error) const;

    OnConnection on_connection_;
    OnShortage on_shortage_;
    Watch watch_;
    Timer retry_;
};

}  // namespace graftd::daemon
