// The time by which entries age: the steady clock, plus every forward step of the wall clock.
//
// A virtual machine that was paused sees only such a step, and signatures expire by the wall clock. So an
// entry outlives neither its TTL nor its signatures, and a clock that is set back lengthens no life.
//
// For any thread. It never waits, and writes only when it finds that the wall clock has stepped.
#pragma once

#include <atomic>

#include "dns/wire/clock.hpp"

namespace graftd::dns {

// Whole seconds. It never goes back, and means nothing after a restart.
using CacheTime = std::uint32_t;

class CacheClock {
public:
    explicit CacheClock(const Clock& clock) noexcept;

    [[nodiscard]] CacheTime now() const noexcept { return at(clock_.now()); }
    // The same, for a caller that has just read the steady clock.
    [[nodiscard]] CacheTime at(Instant now) const noexcept {
        const Setting setting = setting_.load(std::memory_order_acquire);
        if (setting.is_off(wall_offset(now))) [[unlikely]]
            return follow_step();
        return seconds_of(now) + setting.gained;
    }
    // Changes whenever a reading has shown a step, in either direction.
    [[nodiscard]] std::uint32_t steps() const noexcept { return steps_.load(std::memory_order_acquire); }

private:
    struct alignas(8) Setting {
        std::uint32_t wall_offset;
        std::uint32_t gained;

        [[nodiscard]] std::int64_t step_to(std::uint32_t offset) const noexcept {
            return static_cast<std::int32_t>(offset - wall_offset);
        }
        // The two clocks begin their seconds at different moments, and are not read at the same one.
        [[nodiscard]] bool is_off(std::uint32_t offset) const noexcept {
            constexpr std::int64_t rounding = 2;
            return step_to(offset) > rounding || step_to(offset) < -rounding;
        }
    };

    [[nodiscard]] static std::uint32_t seconds_of(Instant now) noexcept {
        return static_cast<std::uint32_t>(
            std::chrono::floor<std::chrono::seconds>(now).time_since_epoch().count());
    }
    [[nodiscard]] std::uint32_t wall_offset(Instant now) const noexcept {
        return static_cast<std::uint32_t>(clock_.unix_time()) - seconds_of(now);
    }
    [[nodiscard]] CacheTime follow_step() const noexcept;

    const Clock& clock_;
    mutable std::atomic<Setting> setting_;
    mutable std::atomic<std::uint32_t> steps_ = 0;
    static_assert(std::atomic<Setting>::is_always_lock_free);
};

}  // namespace graftd::dns
