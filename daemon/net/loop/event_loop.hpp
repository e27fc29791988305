// One thread's event loop: timers, readiness of descriptors, and jobs from other threads.
//
// Asio does the waiting. The system calls that move DNS messages are made by the loop's users, who need
// batching and control messages. Only post() and stop() may be called from other threads. A callback may
// destroy any Timer or Watch, its own too. All of them must be gone before their loop is.
#pragma once

#include <boost/intrusive/set_hook.hpp>
#include <functional>
#include <memory>

#include "daemon/system/clock.hpp"
#include "daemon/system/descriptor.hpp"

namespace boost::asio {
class io_context;
}

namespace graftd::daemon {

class EventLoop {
public:
    using Job = std::move_only_function<void()>;

    EventLoop();
    ~EventLoop();
    EventLoop(const EventLoop&) = delete;
    EventLoop& operator=(const EventLoop&) = delete;

    // Runs until stop(). An exception from a callback leaves through it; it may then be called again.
    void run();
    // Makes run() return once the jobs that were posted earlier are done.
    void stop();
    // Takes no lock. Jobs run in order, one a turn. Those that are left when the loop is destroyed are
    // dropped.
    void post(Job job);

    // For libraries that are built on Asio. It has no locks, so it is for the loop's thread alone.
    [[nodiscard]] boost::asio::io_context& io_context() noexcept;

private:
    friend class Timer;
    friend class Watch;
    struct State;

    std::unique_ptr<State> state_;
};

// Starting and cancelling take no system call and no memory. It fires up to a millisecond late, or within a
// second of waking if it fell due while the host slept; within 15 s, if the loop was waiting for a timer that
// was started for at least as long.
class Timer
    : public boost::intrusive::set_base_hook<boost::intrusive::link_mode<boost::intrusive::auto_unlink>> {
public:
    Timer(EventLoop& loop, std::function<void()> action) : loop_{loop}, action_{std::move(action)} {}
    Timer(const Timer&) = delete;
    Timer& operator=(const Timer&) = delete;

    // Replaces any earlier deadline.
    void start(Duration delay) noexcept;
    void cancel() noexcept { unlink(); }

    bool operator<(const Timer& other) const noexcept { return deadline_ < other.deadline_; }

private:
    friend EventLoop;

    EventLoop& loop_;
    std::function<void()> action_;
    Instant deadline_;
    bool is_distant_ = false;
};

// Told when a descriptor is worth trying again. That includes having an error to report.
class Watcher {
public:
    virtual void on_readable() = 0;
    virtual void on_writable() {}

protected:
    ~Watcher() = default;
};

// Owns a non-blocking descriptor. Waiting allocates nothing.
class Watch {
public:
    // Throws std::system_error if the kernel has no room to watch it.
    Watch(EventLoop& loop, Descriptor descriptor, Watcher& watcher);
    ~Watch();
    Watch(const Watch&) = delete;
    Watch& operator=(const Watch&) = delete;

    [[nodiscard]] int descriptor() const noexcept { return descriptor_; }

    // Each asks for one call of the watcher, unless that has been asked for already. If the descriptor is
    // ready now, the call comes after the loop's other work has had a turn.
    void await_readable();
    void await_writable();

private:
    struct State;

    int descriptor_;
    std::shared_ptr<State> state_;
};

}  // namespace graftd::daemon
