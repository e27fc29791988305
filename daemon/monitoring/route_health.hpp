// Whether a route is up, and when to probe it. No I/O.
//
// Failed queries only raise a doubt, since they may all be for one dead domain. It takes a failed probe to
// put a route down, and any reply brings it back.
#pragma once

#include <optional>

#include "dns/wire/clock.hpp"

namespace graftd::daemon {

class RouteHealth {
public:
    static constexpr std::chrono::seconds faults_before_probe{5};
    static constexpr std::chrono::seconds pause_between_probes{5};
    // So that a dead domain which is asked for all day costs healthy servers little.
    static constexpr std::chrono::seconds pause_after_answered_probe{30};

    void note_reply() noexcept {
        down_since_.reset();
        drop_doubt();
    }
    void note_fault(dns::Instant now) noexcept {
        if (!first_fault_) first_fault_ = now;
        is_in_doubt_ = now - *first_fault_ >= faults_before_probe;
    }
    // For a sign of life that is too weak to end an outage.
    void drop_doubt() noexcept {
        first_fault_.reset();
        is_in_doubt_ = false;
    }
    void note_failed_probe(dns::Instant now) noexcept {
        if (!down_since_) down_since_ = first_fault_.value_or(now);
        put_off_probe(now);
    }
    void note_answered_probe(dns::Instant now) noexcept { next_probe_ = now + pause_after_answered_probe; }
    void put_off_probe(dns::Instant now) noexcept { next_probe_ = now + pause_between_probes; }

    [[nodiscard]] bool needs_probes() const noexcept { return is_in_doubt_ || down_since_; }
    [[nodiscard]] bool is_due_a_probe(dns::Instant now) const noexcept {
        return needs_probes() && now >= next_probe_;
    }
    [[nodiscard]] dns::Instant next_probe() const noexcept { return next_probe_; }
    // The time of the outage's first fault. Nothing while the route is up.
    [[nodiscard]] std::optional<dns::Instant> down_since() const noexcept { return down_since_; }

private:
    std::optional<dns::Instant> first_fault_;  // since the last reply
    bool is_in_doubt_ = false;
    std::optional<dns::Instant> down_since_;
    dns::Instant next_probe_;
};

}  // namespace graftd::daemon
