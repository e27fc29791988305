#include "daemon/monitoring/watchdog.hpp"

#include <algorithm>

#include "daemon/monitoring/statistics.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/supervisor.hpp"
#include "trie/rcu.hpp"

namespace graftd::daemon {
namespace {

constexpr int beats_per_watchdog_timeout = 4;
// A grace period costs more than all the rest of a beat.
constexpr unsigned beats_per_reclamation_check = 10;

}  // namespace

Duration Watchdog::Probe::lag() const noexcept {
    const Instant returned = returned_;
    return returned >= sent_ ? returned - sent_ : std::max(last_lag_, awake_now() - sent_);
}

bool Watchdog::Probe::is_overdue() const noexcept {
    return !is_back() && awake_now() - sent_ >= stall_limit;
}

Watchdog::Watchdog(EventLoop& loop, const Components& service)
    : service_{service},
      watchdog_timeout_{supervisor::watchdog_timeout()},
      next_beat_{loop, [this] { beat(); }} {
    next_beat_.start(Duration::zero());
}

void Watchdog::follow(std::string name, EventLoop& loop) {
    threads_.push_back({std::move(name), &loop});
}

std::vector<Watchdog::Reading> Watchdog::threads() const {
    std::vector<Reading> readings;
    readings.reserve(threads_.size());
    for (const Thread& thread : threads_) readings.push_back({thread.name, thread.probe->lag()});
    return readings;
}

std::vector<std::string> Watchdog::stalled_threads() const {
    std::vector<std::string> names;
    for (const Thread& thread : threads_) {
        if (thread.probe->is_overdue()) names.push_back(thread.name);
    }
    return names;
}

void Watchdog::beat() {
    schedule_beat(Pace::busy_interval);  // in case of an exception
    const Instant now = awake_now();
    const Totals totals{service_};
    std::uint64_t queries = 0;
    for (const dns::Transport transport : all_transports) queries += totals.queries(transport);
    pace_.follow(queries, now);
    // A reader that is stuck counts no queries.
    if (!std::ranges::all_of(threads_, [](const Thread& thread) { return thread.probe->is_back(); }))
        pace_.note_work(now);
    schedule_beat(pace_.interval(now));

    std::ranges::for_each(threads_, check);
    if (beats_++ % beats_per_reclamation_check == 0) check_reclamation();
    if (watchdog_timeout_) notify_supervisor();
}

void Watchdog::schedule_beat(Duration interval) {
    next_beat_.start(watchdog_timeout_ ? std::min(interval, *watchdog_timeout_ / beats_per_watchdog_timeout)
                                       : interval);
}

// Threads that are slow but alive need not all be back at the same beat.
void Watchdog::notify_supervisor() {
    if (!std::ranges::all_of(threads_, &Thread::shown_alive)) return;
    for (Thread& thread : threads_) thread.shown_alive = false;
    supervisor::notify("WATCHDOG=1");
}

void Watchdog::check(Thread& thread) {
    if (thread.probe->is_back()) {
        if (std::exchange(thread.reported, false)) log::info("{} is working again", thread.name);
        thread.shown_alive = true;
        thread.probe->send([&] { thread.loop->post([probe = thread.probe] { probe->come_back(); }); });
    } else if (thread.probe->is_overdue() && !std::exchange(thread.reported, true)) {
        log::error("{} has been stuck for {} seconds", thread.name, stall_limit.count());
    }
}

void Watchdog::check_reclamation() {
    struct Marker : rcu::Deferred {
        std::shared_ptr<Probe> probe;
    };
    if (!reclamation_->is_back()) return;
    auto marker = std::make_unique<Marker>();
    marker->probe = reclamation_;
    reclamation_->send([&] {
        rcu::defer(*marker.release(), [](rcu::Deferred* work) noexcept {
            const std::unique_ptr<Marker> done{static_cast<Marker*>(work)};
            done->probe->come_back();
        });
    });
}

}  // namespace graftd::daemon
