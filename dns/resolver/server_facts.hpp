// What experience has taught about upstream addresses. Plain values: the ServerTable stores them as they are.
// Times are Unix seconds, since the facts outlive the process.
#pragma once

#include <algorithm>
#include <array>

#include "dns/wire/clock.hpp"
#include "dns/wire/message_reader.hpp"

namespace graftd::dns {

inline constexpr Duration unknown_server_timeout = std::chrono::milliseconds{376};
inline constexpr Duration min_server_timeout = std::chrono::milliseconds{50};
inline constexpr Duration max_server_timeout = std::chrono::seconds{3};  // but for one that is always slower
inline constexpr Duration max_round_trip = std::chrono::seconds{9};

using ClientCookie = std::array<std::uint8_t, client_cookie_size>;

// Timeouts in a row.
struct Silence {
    static constexpr std::uint32_t probe_interval = 2;
    // So many, over so long, that neither a few lost queries nor one stall takes a server out of use.
    static constexpr std::uint32_t timeouts_when_down = 16;
    static constexpr std::uint32_t seconds_when_down = 5;
    // A server that is down is probed, which renews the verdict. An old one is not acted on.
    static constexpr std::uint32_t down_memory = 10;

    std::uint32_t timeouts = 0;
    std::uint32_t first_timeout = 0;
    std::uint32_t last_timeout = 0;
    std::uint32_t last_probe = 0;

    [[nodiscard]] bool is_long() const noexcept {
        return timeouts >= timeouts_when_down && last_timeout - first_timeout >= seconds_when_down;
    }
    [[nodiscard]] bool is_recent(std::uint32_t now) const noexcept {
        return now - last_timeout < down_memory;
    }
    [[nodiscard]] bool is_due_a_probe(std::uint32_t now) const noexcept {
        return timeouts > 0 && now - last_probe >= probe_interval;
    }
    void note_timeout(std::uint32_t now) noexcept;

    bool operator==(const Silence&) const = default;
};

// Whether a server copes with something that queries should have, such as a cookie.
class Tolerance {
public:
    enum class State : std::uint8_t {
        unknown,
        shown,
        failed_once,  // after it was shown, so that may have been a lost packet
        untested,     // left out of queries until there is something to test it with
        suspended,    // left out of queries until a probe has tried it
        ruled_out,
    };

    constexpr Tolerance() noexcept = default;
    constexpr explicit Tolerance(State state) noexcept : state_{state} {}

    [[nodiscard]] bool is_shown() const noexcept {
        return state_ == State::shown || state_ == State::failed_once;
    }
    [[nodiscard]] bool is_usable() const noexcept { return state_ < State::untested; }
    [[nodiscard]] bool is_untested() const noexcept { return state_ == State::untested; }
    [[nodiscard]] bool has_failed() const noexcept { return state_ >= State::suspended; }
    [[nodiscard]] bool is_due_a_probe() const noexcept { return state_ == State::suspended; }

    void note_success() noexcept { state_ = State::shown; }
    // A query got its answer only without it.
    void note_failure() noexcept {
        state_ = state_ == State::shown ? State::failed_once : std::max(state_, State::suspended);
    }
    // A query had to be repeated without it, and that showed nothing either way.
    void note_doubt() noexcept {
        if (state_ == State::unknown) state_ = State::untested;
    }
    // Whether the caller is to probe. If so it is ruled out, and it is for the probe's reply to undo that.
    [[nodiscard]] bool claim_probe() noexcept {
        if (!is_due_a_probe()) return false;
        rule_out();
        return true;
    }
    // Until note_success(), or until the facts expire.
    void rule_out() noexcept { state_ = State::ruled_out; }

    bool operator==(const Tolerance&) const = default;

private:
    State state_ = State::unknown;
};

// Of an address as a whole. They decide how it is asked and how soon, but never that it is not asked.
struct ServerFacts {
    static constexpr std::uint32_t lifetime = 900;
    static constexpr std::uint32_t fault_memory = 60;

    std::uint32_t first_seen = 0;
    std::uint32_t last_fault = 0;     // when it could not be reached or understood
    std::uint32_t round_trip_us = 0;  // smoothed; 0 until measured
    std::uint32_t deviation_us = 0;
    Silence silence;
    bool has_zone_facts = false;  // so that a sound server costs no second look-up

    bool lacks_edns = false;
    Tolerance udp;
    Tolerance cookies;
    Tolerance mixed_case;  // is shown only by finding a name in spite of it

    // A server cookie is good only with the client cookie that it was made for.
    ClientCookie client_cookie{};
    std::uint8_t cookie_size = 0;
    std::array<std::uint8_t, max_server_cookie_size> cookie{};

    [[nodiscard]] bool is_current(std::uint32_t now) const noexcept { return now - first_seen < lifetime; }
    // It has long answered nothing at all.
    [[nodiscard]] bool is_down() const noexcept { return silence.is_long(); }
    // It has replied, and gave no cookie.
    [[nodiscard]] bool ignores_cookies() const noexcept { return round_trip_us != 0 && cookie_size == 0; }
    [[nodiscard]] Duration round_trip() const noexcept { return Duration{round_trip_us}; }
    [[nodiscard]] Bytes server_cookie_for(const ClientCookie& ours) const noexcept;

    // How long to wait for it before turning to another (RFC 6298 section 2).
    [[nodiscard]] Duration timeout() const noexcept;

    void note_reply(Duration round_trip) noexcept;
    // `both` is the client's part and then the server's; empty to forget them.
    void note_cookie(Bytes both) noexcept;

    bool operator==(const ServerFacts&) const = default;
};

// The names at and below one label under a zone's apex, by a hash of that label.
enum class SubtreeId : std::uint32_t { all };

// Of an address when it is asked for one type in one zone. Servers ignore single types and lame zones, and
// that must not be held against all else that they serve (RFC 4074 section 4.1, RFC 8906).
struct ZoneFacts {
    Silence silence;
    // Silence about one subtree alone may be about a lame child zone that the server holds as well.
    SubtreeId silent_subtree = SubtreeId::all;
    std::uint32_t last_fault = 0;  // when its reply was of no use

    [[nodiscard]] bool is_current(std::uint32_t now) const noexcept {
        return now - std::max(silence.last_timeout, last_fault) < ServerFacts::lifetime;
    }
    [[nodiscard]] bool is_down(std::uint32_t now) const noexcept {
        return silence.is_long() && silence.is_recent(now);
    }
    void note_timeout(std::uint32_t now, SubtreeId asked) noexcept;
};

// Of a zone, at all its addresses. One address may front several back ends, so what it has shown with one
// zone's names does not vouch for another's.
struct CaseFacts {
    std::uint32_t first_seen = 0;
    Tolerance mixed_case;

    [[nodiscard]] bool is_current(std::uint32_t now) const noexcept {
        return now - first_seen < ServerFacts::lifetime;
    }
};

// Lower is better. A server that was never measured comes first, so that it gets measured.
[[nodiscard]] Duration rank(const ServerFacts& server, const ZoneFacts& in_zone, std::uint32_t now) noexcept;

}  // namespace graftd::dns
