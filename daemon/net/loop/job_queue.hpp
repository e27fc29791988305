// The jobs that are posted to an event loop. Any thread may push, and takes no lock to do so. The loop's
// thread runs them in order.
#pragma once

#include <atomic>

#include "daemon/net/loop/event_loop.hpp"

namespace graftd::daemon {

class JobQueue final : Watcher {
public:
    explicit JobQueue(EventLoop& loop);
    // Drops the jobs that are left.
    ~JobQueue();

    void push(EventLoop::Job job);

private:
    struct Node {
        EventLoop::Job job;
        Node* next = nullptr;
    };

    void on_readable() override;
    std::size_t collect() noexcept;
    std::unique_ptr<Node> pop() noexcept;

    // An eventfd as a semaphore. It counts each collected job, and one more for the whole stack of pushed
    // ones. The stack is collected only with that count in hand, so no wake-up is lost, and push() has
    // finished with the queue before its job can run.
    Watch wakeup_;
    std::atomic<Node*> pushed_ = nullptr;  // the newest first; only ever taken whole, which rules out ABA
    Node* collected_ = nullptr;            // the oldest first; it belongs to the loop's thread
};

}  // namespace graftd::daemon
