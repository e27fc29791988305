// The last day of some counters, minute by minute, in a fixed amount of memory. It runs on its loop's thread;
// intervals() is for any.
#pragma once

#include <array>
#include <deque>
#include <mutex>
#include <vector>

#include "daemon/net/loop/event_loop.hpp"

namespace graftd::daemon {

struct Components;

class History {
public:
    static constexpr std::chrono::minutes span{24 * 60};
    // Those of gather_statistics(), and last the two that give the mean time of a miss.
    static constexpr std::array<std::string_view, 9> counters{
        "queries",          "cache.hits",      "cache.misses", "answers.local",      "answers.blocked",
        "answers.servfail", "answers.refused", "waited",       "waited.microseconds"};
    static constexpr std::array<std::string_view, 2> gauges{"memory.resident", "memory.cache"};

    struct Interval {
        std::size_t age = 0;  // 0 for the one that is still running
        std::array<std::uint64_t, counters.size()> growth{};
        std::array<std::uint64_t, gauges.size()> levels{};  // at its end
    };

    History(EventLoop& loop, const Components& service);

    // The latest, the oldest first. Those before the start, or that the host slept through, are left out.
    [[nodiscard]] std::vector<Interval> intervals(std::chrono::minutes length, std::size_t count) const;

private:
    struct Reading {
        std::chrono::minutes minute;  // of the uptime, that it closes
        std::array<std::uint64_t, counters.size()> counts{};
        std::array<std::uint64_t, gauges.size()> levels{};
    };

    [[nodiscard]] Reading read() const;
    void close_minute();

    const Components& service_;
    std::chrono::minutes running_minute_{};  // these two are guarded by the mutex
    std::deque<Reading> readings_;           // the first is only what the second has grown from
    mutable std::mutex mutex_;
    Timer next_minute_;
};

}  // namespace graftd::daemon
