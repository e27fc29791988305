// How often a check is made: once a second while there is traffic, and seldom while there is none, so that
// an idle graftd lets the processor sleep. No I/O.
#pragma once

#include <cstdint>
#include <utility>

#include "dns/wire/clock.hpp"

namespace graftd::daemon {

class Pace {
public:
    static constexpr dns::Duration busy_interval = std::chrono::seconds{1};
    static constexpr dns::Duration idle_interval = std::chrono::seconds{15};
    static constexpr dns::Duration idle_after = std::chrono::seconds{10};

    explicit Pace(dns::Instant now) noexcept : last_busy_{now} {}

    // `traffic` is a count of it so far.
    void follow(std::uint64_t traffic, dns::Instant now) noexcept {
        if (std::exchange(traffic_, traffic) != traffic) note_work(now);
    }
    void note_work(dns::Instant now) noexcept { last_busy_ = now; }

    [[nodiscard]] bool is_idle(dns::Instant now) const noexcept { return now - last_busy_ >= idle_after; }
    [[nodiscard]] dns::Duration interval(dns::Instant now) const noexcept {
        return is_idle(now) ? idle_interval : busy_interval;
    }

private:
    std::uint64_t traffic_ = 0;
    dns::Instant last_busy_;
};

}  // namespace graftd::daemon
