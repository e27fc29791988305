// What experience has taught about one upstream address. A plain value: the ServerTable stores it as it is.
#pragma once

#include <array>

#include "dns/wire/clock.hpp"
#include "dns/wire/message_reader.hpp"

namespace graftd::dns {

inline constexpr Duration unknown_server_timeout = std::chrono::milliseconds{376};
inline constexpr Duration min_server_timeout = std::chrono::milliseconds{50};
inline constexpr Duration max_server_timeout = std::chrono::seconds{3};

struct ServerFacts {
    // Times are Unix seconds, since the facts outlive the process.
    static constexpr std::uint32_t lifetime = 900;
    static constexpr std::uint32_t fault_memory = 60;
    static constexpr std::uint32_t probe_interval = 2;
    // So many, over so long, that neither a few lost queries nor one stall takes a server out of use.
    static constexpr std::uint8_t timeouts_when_down = 16;
    static constexpr std::uint32_t silence_when_down = 5;

    std::uint32_t first_seen = 0;
    std::uint32_t last_fault = 0;
    std::uint32_t first_timeout = 0;
    std::uint32_t last_timeout = 0;
    std::uint32_t last_probe = 0;
    std::uint32_t round_trip_us = 0;  // smoothed; 0 until measured
    std::uint32_t deviation_us = 0;
    std::uint8_t timeouts = 0;  // in a row
    bool lacks_edns = false;
    bool folds_case = false;
    std::uint8_t cookie_size = 0;
    std::array<std::uint8_t, max_server_cookie_size> cookie{};

    [[nodiscard]] bool is_current(std::uint32_t now) const noexcept { return now - first_seen < lifetime; }
    [[nodiscard]] bool is_down() const noexcept {
        return timeouts >= timeouts_when_down && last_timeout - first_timeout >= silence_when_down;
    }
    [[nodiscard]] bool is_due_a_probe(std::uint32_t now) const noexcept {
        return timeouts > 0 && now - last_probe >= probe_interval;
    }
    [[nodiscard]] Bytes server_cookie() const noexcept {
        return Bytes{cookie}.first(std::min<std::size_t>(cookie_size, cookie.size()));
    }

    // How long to wait for it before turning to another (RFC 6298 section 2).
    [[nodiscard]] Duration timeout() const noexcept;
    // Lower is better. A server that was never measured comes first, so that it gets measured.
    [[nodiscard]] Duration rank(std::uint32_t now) const noexcept;

    void note_reply(Duration round_trip, Bytes its_cookie) noexcept;
    void note_timeout(std::uint32_t now) noexcept;
};

}  // namespace graftd::dns
