// Drains the readers' taps on a thread of its own, for the query log and for `graftctl top`. While neither
// wants them the taps are closed, and the thread sleeps. Any other thread may call.
#pragma once

#include <list>
#include <mutex>

#include "daemon/loop/loop_thread.hpp"
#include "daemon/watch/sample.hpp"

namespace graftd::daemon {

class Traffic {
public:
    // The taps must outlive it.
    explicit Traffic(std::vector<dns::Tap*> taps);
    // Logs what is left.
    ~Traffic();

    // Both of these take effect at once, even if the thread is held up by whoever reads stderr.
    void log_queries(bool on);
    // Watches for so long, and says what it saw.
    [[nodiscard]] Sample sample(Duration time);

private:
    // These two need the mutex.
    void open_or_close_taps();
    std::size_t drain_taps();

    void take_turn();

    std::vector<dns::Tap*> taps_;
    std::mutex mutex_;  // makes its holder the one who looks at the taps
    bool logs_queries_ = false;
    std::string unwritten_;
    std::list<Sample> samples_;
    LoopThread thread_{"traffic", LoopThread::Priority::background};
    Timer next_turn_;
};

}  // namespace graftd::daemon
