#pragma once

#include <string>

#include "dns/transfer/receiver.hpp"
#include "dns/transfer/source.hpp"
#include "dns/wire/clock.hpp"

namespace graftd::daemon {

// A zone to be kept up to date, and where to put it.
struct Subscription {
    dns::Name apex;
    std::vector<dns::Endpoint> primaries;
    std::optional<dns::Name> key;
    std::string label;  // such as "zone example.": it names the subscription, in the log too
    std::shared_ptr<dns::Receiver> receiver;

    [[nodiscard]] dns::ZoneSource source() const { return {apex, primaries, key}; }
};

struct SecondaryStatus {
    enum class State {
        waiting,  // for the first copy
        current,
        failing,  // the copy is served, but the last refresh failed
        expired,
    };

    std::string label;
    dns::ZoneSource source;
    State state = State::waiting;
    std::optional<dns::HeldCopy> copy;
    std::optional<dns::Duration> next_refresh;  // nothing while one is under way
    dns::Duration time_to_expiry{};
    std::string last_error;  // of the last refresh, if it failed
};

[[nodiscard]] constexpr std::string_view to_text(SecondaryStatus::State state) noexcept {
    constexpr auto names = std::to_array<std::string_view>({"waiting", "current", "failing", "expired"});
    return names[static_cast<std::size_t>(state)];
}

}  // namespace graftd::daemon
