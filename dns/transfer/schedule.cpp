#include "dns/transfer/schedule.hpp"

#include <algorithm>

namespace graftd::dns {

Seconds refresh_interval(const SoaNumbers& soa) noexcept {
    return std::clamp(Seconds{soa.refresh}, min_refresh, max_refresh);
}

Seconds retry_interval(const SoaNumbers& soa) noexcept {
    return std::clamp(Seconds{soa.retry}, min_retry, max_refresh);
}

Seconds retry_without_copy(std::size_t failures) noexcept {
    Seconds pause = min_retry;
    for (; failures > 1 && pause < max_retry_without_copy; --failures) pause *= 2;
    return std::min(pause, max_retry_without_copy);
}

Seconds time_to_expiry(const HeldCopy& copy, std::int64_t unix_time) noexcept {
    const Seconds shortest = refresh_interval(copy.soa) + retry_interval(copy.soa);
    const Seconds lifetime = std::clamp(Seconds{copy.soa.expire}, shortest, max_expire);
    // A clock that was set back must not lengthen the copy's life.
    return lifetime - std::clamp(Seconds{unix_time - copy.confirmed_at}, Seconds::zero(), lifetime);
}

Duration with_jitter(Duration interval, std::uint32_t random) noexcept {
    constexpr std::uint32_t steps = 1000;
    return interval - interval / 10 * (random % steps) / steps;
}

}  // namespace graftd::dns
