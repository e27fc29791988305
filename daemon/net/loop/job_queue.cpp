#include "daemon/net/loop/job_queue.hpp"

#include <sys/eventfd.h>

namespace graftd::daemon {
namespace {

Descriptor open_wakeup() {
    Descriptor wakeup{::eventfd(0, EFD_SEMAPHORE | EFD_NONBLOCK | EFD_CLOEXEC)};
    if (!wakeup) throw std::system_error{last_error(), "cannot make an event loop"};
    return wakeup;
}

}  // namespace

JobQueue::JobQueue(EventLoop& loop) : wakeup_{loop, open_wakeup(), *this} {
    wakeup_.await_readable();
}

JobQueue::~JobQueue() {
    while (collected_ != nullptr || collect() > 0) pop();
}

void JobQueue::push(EventLoop::Job job) {
    auto* const node = new Node{std::move(job)};
    Node* below = pushed_.load(std::memory_order_relaxed);
    do {
        node->next = below;
    } while (
        !pushed_.compare_exchange_weak(below, node, std::memory_order_release, std::memory_order_relaxed));
    if (below == nullptr) ::eventfd_write(wakeup_.descriptor(), 1);
}

// One job a turn, so that neither a stream of them nor one that throws holds up the rest.
void JobQueue::on_readable() {
    eventfd_t one = 0;
    const bool has_job = ::eventfd_read(wakeup_.descriptor(), &one) == 0;
    if (has_job && collected_ == nullptr) {
        if (const std::size_t count = collect(); count > 1) ::eventfd_write(wakeup_.descriptor(), count - 1);
    }
    wakeup_.await_readable();
    if (has_job) pop()->job();
}

// Moves the stack to the empty list of collected jobs, which reverses it. Returns how many there are.
std::size_t JobQueue::collect() noexcept {
    std::size_t count = 0;
    for (Node* node = pushed_.exchange(nullptr, std::memory_order_acquire); node != nullptr; ++count) {
        Node* const older = std::exchange(node->next, collected_);
        collected_ = std::exchange(node, older);
    }
    return count;
}

std::unique_ptr<JobQueue::Node> JobQueue::pop() noexcept {
    return std::unique_ptr<Node>{std::exchange(collected_, collected_->next)};
}

}  // namespace graftd::daemon
