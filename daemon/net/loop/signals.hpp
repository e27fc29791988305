#pragma once

#include "daemon/net/loop/event_loop.hpp"

namespace graftd::daemon {

// Holds SIGTERM, SIGINT, SIGHUP, SIGUSR1 and SIGUSR2 back for a SignalWatch, and makes a closed pipe or a
// file size limit an ordinary error. Threads inherit this, so it must come before the first of them.
void take_over_signals() noexcept;

// Reports those signals on the loop's thread, those that came earlier too.
class SignalWatch final : Watcher {
public:
    SignalWatch(EventLoop& loop, std::function<void(int signal)> action);

private:
    void on_readable() override;

    std::function<void(int signal)> action_;
    Watch watch_;
};

}  // namespace graftd::daemon
