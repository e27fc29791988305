#pragma once

#include <ctime>

#include "dns/wire/clock.hpp"

namespace graftd::daemon {

using dns::Duration;
using dns::Instant;

[[nodiscard]] inline Instant read_clock(clockid_t clock) noexcept {
    timespec time{};
    ::clock_gettime(clock, &time);
    return Instant{std::chrono::seconds{time.tv_sec} +
                   std::chrono::duration_cast<Duration>(std::chrono::nanoseconds{time.tv_nsec})};
}

// It runs on while the host sleeps, as TTLs and other hosts' timers do.
[[nodiscard]] inline Instant steady_now() noexcept {
    return read_clock(CLOCK_BOOTTIME);
}

// It stands still while the host sleeps, as our threads and the service manager's clock do. Its readings
// cannot be compared with those of steady_now().
[[nodiscard]] inline Instant awake_now() noexcept {
    return read_clock(CLOCK_MONOTONIC);
}

class SystemClock final : public dns::Clock {
public:
    [[nodiscard]] Instant now() const noexcept override { return steady_now(); }
    [[nodiscard]] std::int64_t unix_time() const noexcept override { return std::time(nullptr); }
};

}  // namespace graftd::daemon
