// The one thread that changes what readers see. It is given only short jobs, and tends the cache between
// them. Every member may be called from any other thread.
#pragma once

#include <atomic>

#include "daemon/net/loop/loop_thread.hpp"
#include "dns/store/thread_owner.hpp"

namespace graftd::daemon {

class WriterThread {
public:
    // `maintain` does a slice of work, and says how soon it has more.
    explicit WriterThread(std::function<Duration()> maintain);
    ~WriterThread() { stop(); }

    // It becomes `writer` before it does anything else.
    void start(dns::ThreadOwner& writer);
    void stop() { thread_.stop(); }
    [[nodiscard]] EventLoop& loop() noexcept { return thread_.loop(); }

    // Has `maintain` called soon. It takes no lock, and is cheap if that is already in hand.
    void wake();

    // As LoopThread::call().
    template <typename Job>
    auto call(Job job) {
        return thread_.call(std::move(job));
    }

private:
    void run_slice();

    std::function<Duration()> maintain_;
    LoopThread thread_{"writer"};
    Timer next_slice_;
    std::atomic<bool> awake_ = false;
};

}  // namespace graftd::daemon
