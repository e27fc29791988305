// Time, as something that is passed in, so that tests can move it.
#pragma once

#include <chrono>
#include <cstdint>

namespace graftd::dns {

using Duration = std::chrono::microseconds;
// On a clock that never goes back, and runs on while the host sleeps. Its zero is arbitrary, and means
// nothing after a restart.
using Instant = std::chrono::time_point<std::chrono::steady_clock, Duration>;

// Callable from any thread.
class Clock {
public:
    virtual ~Clock() = default;

    [[nodiscard]] virtual Instant now() const noexcept = 0;
    // Seconds since 1970, for signatures and for what is saved. It may step.
    [[nodiscard]] virtual std::int64_t unix_time() const noexcept = 0;
};

}  // namespace graftd::dns
