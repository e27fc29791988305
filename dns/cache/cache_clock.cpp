#include "dns/cache/cache_clock.hpp"

#include <algorithm>

#include "dns/cache/settings.hpp"

namespace graftd::dns {
namespace {

// So that times before the start can be told.
constexpr std::uint32_t first_gain = 1U << 24;
// No entry survives this, even as stale data, and a step of decades would use up the range.
constexpr std::int64_t longest_step = std::int64_t{2} * CacheSettings::longest_ttl;

}  // namespace

CacheClock::CacheClock(const Clock& clock) noexcept
    : clock_{clock}, setting_{Setting{wall_offset(clock.now()), first_gain}} {}

CacheTime CacheClock::follow_step() const noexcept {
    for (;;) {
        Setting setting = setting_.load(std::memory_order_acquire);
        const Instant now = clock_.now();
        const std::uint32_t offset = wall_offset(now);
        // A thread that is held up between two readings sees a step where there is none.
        if (seconds_of(clock_.now()) != seconds_of(now)) continue;
        if (!setting.is_off(offset)) return seconds_of(now) + setting.gained;

        // First, so that whoever sees the new time also sees that there was a step.
        steps_.fetch_add(1);
        const auto gain = std::clamp<std::int64_t>(setting.step_to(offset), 0, longest_step);
        setting_.compare_exchange_strong(setting,
                                         {offset, setting.gained + static_cast<std::uint32_t>(gain)});
    }
}

}  // namespace graftd::dns
