// Where one coroutine sleeps until a time comes or something rings for it.
#pragma once

#include <coroutine>
#include <utility>

#include "dns/resolver/network.hpp"

namespace graftd::dns {

class Alarm {
public:
    explicit Alarm(Network& network) noexcept : network_{network} {}
    Alarm(const Alarm&) = delete;
    Alarm& operator=(const Alarm&) = delete;

    [[nodiscard]] auto sleep(Duration longest) noexcept {
        struct Sleep : std::suspend_always {
            Alarm& alarm;
            Duration longest;

            void await_suspend(std::coroutine_handle<> sleeper) {
                alarm.ring_after(longest);
                alarm.sleeper_ = sleeper;
            }
        };
        return Sleep{{}, *this, longest};
    }

    // Resumes the sleeper, if there is one. It may destroy anything, so this is a caller's last act.
    void ring() {
        timer_.reset();
        if (sleeper_) std::exchange(sleeper_, {}).resume();
    }

private:
    void ring_after(Duration delay) {
        timer_ = network_.after(delay, [this] { ring(); });
    }

    Network& network_;
    std::coroutine_handle<> sleeper_;
    std::unique_ptr<Operation> timer_;
};

}  // namespace graftd::dns
