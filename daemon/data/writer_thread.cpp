#include "daemon/data/writer_thread.hpp"

namespace graftd::daemon {

WriterThread::WriterThread(std::function<Duration()> maintain)
    : maintain_{std::move(maintain)}, next_slice_{thread_.loop(), [this] { run_slice(); }} {}

void WriterThread::start(dns::ThreadOwner& writer) {
    awake_ = true;
    thread_.loop().post([this, &writer] {
        writer.take();
        run_slice();
    });
    thread_.start();
}

void WriterThread::wake() {
    if (awake_.exchange(true)) return;
    try {
        thread_.loop().post([this] { run_slice(); });
    } catch (const std::bad_alloc&) {
        awake_ = false;  // the timer will get to it
    }
}

void WriterThread::run_slice() {
    constexpr Duration pause_after_failure = std::chrono::seconds{1};
    awake_ = false;
    next_slice_.start(pause_after_failure);

    const Duration pause = maintain_();
    if (pause <= Duration::zero()) return wake();
    next_slice_.start(pause);
}

}  // namespace graftd::daemon
