// Finds out whether threads are getting on with their work, by giving each a job at every beat and seeing
// how long it takes to come to it. It belongs to its loop's thread, and never waits.
#pragma once

#include <atomic>
#include <optional>
#include <vector>

#include "daemon/monitoring/pace.hpp"
#include "daemon/net/loop/event_loop.hpp"

namespace graftd::daemon {

struct Components;

class Watchdog {
public:
    // A thread that is this far behind makes the daemon unhealthy.
    static constexpr std::chrono::seconds stall_limit{5};

    struct Reading {
        std::string name;
        Duration lag;
    };

    // It reassures the service manager's watchdog, if there is one, each time that all threads have
    // done a job.
    Watchdog(EventLoop& loop, const Components& service);

    // The loop must outlive the watchdog.
    void follow(std::string name, EventLoop& loop);

    [[nodiscard]] std::vector<Reading> threads() const;
    [[nodiscard]] std::vector<std::string> stalled_threads() const;
    // How long retired memory waits to be freed.
    [[nodiscard]] Duration reclamation_lag() const noexcept { return reclamation_->lag(); }

private:
    // Shared with the job, which may outlive the watchdog.
    class Probe {
    public:
        [[nodiscard]] bool is_back() const noexcept { return returned_.load() >= sent_; }
        // How long the last job took, or the one that is out has taken so far if that is more.
        [[nodiscard]] Duration lag() const noexcept;
        [[nodiscard]] bool is_overdue() const noexcept;
        // Only when it is back. If `dispatch` throws, it stays so.
        template <typename Dispatch>
        void send(Dispatch dispatch) {
            last_lag_ = lag();
            const Instant now = awake_now();
            dispatch();
            sent_ = now;
        }
        void come_back() noexcept { returned_ = awake_now(); }

    private:
        Instant sent_;
        Duration last_lag_{};
        std::atomic<Instant> returned_{};
    };

    struct Thread {
        std::string name;
        EventLoop* loop;
        std::shared_ptr<Probe> probe = std::make_shared<Probe>();
        bool reported = false;
        bool shown_alive = false;  // since the watchdog was last reassured
    };

    void beat();
    void schedule_beat(Duration interval);
    void notify_supervisor();
    static void check(Thread& thread);
    void check_reclamation();

    const Components& service_;
    Pace pace_{awake_now()};
    std::optional<Duration> watchdog_timeout_;
    std::vector<Thread> threads_;
    std::shared_ptr<Probe> reclamation_ = std::make_shared<Probe>();
    unsigned beats_ = 0;
    Timer next_beat_;
};

}  // namespace graftd::daemon
