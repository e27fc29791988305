// Names the one thread that may do something, so that debug builds can assert it. At first that is the thread
// that made it. It orders nothing: whoever hands it over must use a lock or a queue.
#pragma once

#include <atomic>
#include <thread>

namespace graftd::dns {

class ThreadOwner {
public:
    void take() noexcept { hand_to(std::this_thread::get_id()); }
    void hand_to(std::thread::id thread) noexcept { thread_.store(thread, std::memory_order_relaxed); }
    void release() noexcept { hand_to({}); }

    [[nodiscard]] bool is_this_thread() const noexcept {
        return thread_.load(std::memory_order_relaxed) == std::this_thread::get_id();
    }

private:
    std::atomic<std::thread::id> thread_ = std::this_thread::get_id();
};

}  // namespace graftd::dns
