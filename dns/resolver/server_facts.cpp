#include "dns/resolver/server_facts.hpp"

namespace graftd::dns {

void Silence::note_timeout(std::uint32_t now) noexcept {
    if (timeouts == 0) first_timeout = last_probe = now;
    last_timeout = now;
    if (timeouts < timeouts_when_down) ++timeouts;
}

Bytes ServerFacts::server_cookie_for(const ClientCookie& ours) const noexcept {
    if (ours != client_cookie) return {};
    return Bytes{cookie}.first(std::min<std::size_t>(cookie_size, cookie.size()));
}

Duration ServerFacts::timeout() const noexcept {
    if (round_trip_us == 0) return unknown_server_timeout;
    const Duration estimate = round_trip() + 4 * Duration{deviation_us};
    return std::clamp(estimate, min_server_timeout, std::max(max_server_timeout, round_trip() * 5 / 4));
}

void ServerFacts::note_reply(Duration round_trip) noexcept {
    silence = {};
    if (round_trip > max_round_trip) return;  // no query is listened for so long: the host has slept
    const auto sample = static_cast<std::uint32_t>(std::max(round_trip, Duration{1}).count());
    if (round_trip_us == 0) {
        round_trip_us = sample;
        deviation_us = sample / 2;
    } else {
        const std::uint32_t error = std::max(sample, round_trip_us) - std::min(sample, round_trip_us);
        deviation_us = (3 * deviation_us + error) / 4;
        round_trip_us = (7 * round_trip_us + sample) / 8;
    }
}

void ServerFacts::note_cookie(Bytes both) noexcept {
    cookie_size = 0;
    if (both.size() <= client_cookie_size) return;
    std::ranges::copy(both.first(client_cookie_size), client_cookie.begin());
    std::ranges::copy(both.subspan(client_cookie_size), cookie.begin());
    cookie_size = static_cast<std::uint8_t>(both.size() - client_cookie_size);
}

void ZoneFacts::note_timeout(std::uint32_t now, SubtreeId asked) noexcept {
    silent_subtree = silence.timeouts == 0 || silent_subtree == asked ? asked : SubtreeId::all;
    // One lost query does not bring back an old verdict.
    if (!silence.is_recent(now)) silence.first_timeout = now;
    silence.note_timeout(now);
}

Duration rank(const ServerFacts& server, const ZoneFacts& in_zone, std::uint32_t now) noexcept {
    const bool was_at_fault =
        now - std::max(server.last_fault, in_zone.last_fault) < ServerFacts::fault_memory;
    const std::uint32_t timeouts = std::max(server.silence.timeouts, in_zone.silence.timeouts);
    return server.round_trip() + unknown_server_timeout * (timeouts + (was_at_fault ? 1 : 0));
}

}  // namespace graftd::dns
