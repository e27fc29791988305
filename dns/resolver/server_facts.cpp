#include "dns/resolver/server_facts.hpp"

#include <algorithm>

namespace graftd::dns {

Duration ServerFacts::timeout() const noexcept {
    if (round_trip_us == 0) return unknown_server_timeout;
    const Duration estimate = Duration{round_trip_us} + 4 * Duration{deviation_us};
    return std::clamp(estimate, min_server_timeout, max_server_timeout);
}

Duration ServerFacts::rank(std::uint32_t now) const noexcept {
    const bool was_at_fault = now - last_fault < fault_memory;
    return Duration{round_trip_us} + unknown_server_timeout * (timeouts + (was_at_fault ? 1 : 0));
}

void ServerFacts::note_reply(Duration round_trip, Bytes its_cookie) noexcept {
    const auto sample =
        static_cast<std::uint32_t>(std::clamp(round_trip, Duration{1}, max_server_timeout).count());
    if (round_trip_us == 0) {
        round_trip_us = sample;
        deviation_us = sample / 2;
    } else {
        const std::uint32_t error = std::max(sample, round_trip_us) - std::min(sample, round_trip_us);
        deviation_us = (3 * deviation_us + error) / 4;
        round_trip_us = (7 * round_trip_us + sample) / 8;
    }
    timeouts = 0;
    if (!its_cookie.empty()) {
        cookie_size = static_cast<std::uint8_t>(its_cookie.size());
        std::ranges::copy(its_cookie, cookie.begin());
    }
}

void ServerFacts::note_timeout(std::uint32_t now) noexcept {
    if (timeouts == 0) first_timeout = last_probe = now;
    last_timeout = now;
    if (timeouts < timeouts_when_down) ++timeouts;
}

}  // namespace graftd::dns
