#pragma once

#include "dns/wire/clock.hpp"

namespace graftd::daemon {

using dns::Duration;
using dns::Instant;

[[nodiscard]] inline Instant steady_now() noexcept {
    return std::chrono::time_point_cast<Duration>(std::chrono::steady_clock::now());
}

class SystemClock final : public dns::Clock {
public:
    [[nodiscard]] Instant now() const noexcept override { return steady_now(); }
    [[nodiscard]] std::int64_t unix_time() const noexcept override {
        return std::chrono::system_clock::to_time_t(std::chrono::system_clock::now());
    }
};

}  // namespace graftd::daemon
