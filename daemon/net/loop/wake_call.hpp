// Lets a loop that has nothing to do sleep until other threads see something happen. Any thread may call
// either member, and neither waits.
#pragma once

#include <atomic>

#include "daemon/net/loop/event_loop.hpp"

namespace graftd::daemon {

class WakeCall {
public:
    WakeCall() = default;
    ~WakeCall() { std::ignore = exchange(nullptr); }
    WakeCall(const WakeCall&) = delete;
    WakeCall& operator=(const WakeCall&) = delete;

    // Replaces any earlier request. The loop must outlive the threads that may wake it.
    void request(EventLoop& loop, EventLoop::Job job) {
        std::ignore = exchange(std::make_unique<Request>(Request{loop, std::move(job)}));
    }
    // Posts the job that was requested, once. With none it is a single load.
    void wake() {
        if (request_.load(std::memory_order_relaxed) == nullptr) return;
        if (const auto request = exchange(nullptr)) request->loop.post(std::move(request->job));
    }

private:
    struct Request {
        EventLoop& loop;
        EventLoop::Job job;
    };

    [[nodiscard]] std::unique_ptr<Request> exchange(std::unique_ptr<Request> next) noexcept {
        return std::unique_ptr<Request>{request_.exchange(next.release())};
    }

    std::atomic<Request*> request_ = nullptr;
};

}  // namespace graftd::daemon
