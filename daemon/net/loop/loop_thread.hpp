#pragma once

#include <future>
#include <string>
#include <thread>

#include "daemon/net/loop/event_loop.hpp"

namespace graftd::daemon {

// An event loop with a thread of its own, which is registered with RCU. Before start() and after stop(),
// the loop's timers and watches belong to the caller.
class LoopThread {
public:
    enum class Priority { normal, background };

    explicit LoopThread(std::string name, Priority priority = Priority::normal)
        : name_{std::move(name)}, priority_{priority} {}
    ~LoopThread() { stop(); }

    [[nodiscard]] EventLoop& loop() noexcept { return loop_; }

    void start();
    // Waits for the jobs that were posted, and for the thread to end.
    void stop();

    // Runs `job` on the running thread and waits for its result or its exception. From other threads only,
    // and not inside a ReadGuard: the job may wait for a grace period.
    template <typename Job>
    auto call(Job job) {
        std::packaged_task<decltype(job())()> task{std::move(job)};
        auto result = task.get_future();
        loop_.post(std::move(task));
        return result.get();
    }

private:
    void run() noexcept;

    std::string name_;
    Priority priority_;
    EventLoop loop_;
    std::thread thread_;
};

}  // namespace graftd::daemon
