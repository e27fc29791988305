#include "dns/engine/flight.hpp"

#include "dns/resolver/descent.hpp"

namespace graftd::dns {

Resolution begin_resolution(const Shared& shared, Services& services, Resolution::Mode mode) {
    const Generation generation = shared.cache.generation();
    const rcu::ReadGuard guard;
    const std::shared_ptr<const Settings>& settings = shared.settings(guard);
    return {services, generation, {settings, &settings->resolver}, settings->cache, mode};
}

Flight::Flight(Crew& crew, const FlightKey& key)
    : crew_{crew},
      key_{key},
      resolution_{begin_resolution(
          crew.shared, crew.services,
          key.checking_disabled ? Resolution::Mode::unchecked : Resolution::Mode::ordinary)} {}

void Flight::board(Waiter waiter) {
    waiters_.push_back(std::move(waiter));
    // The first to wait for a prefetch must start the wait for stale data.
    if (task_.is_running() && (is_overdue_ || !stale_timer_)) std::ignore = try_answer(is_overdue_);
}

void Flight::take_off(bool ahead_of_expiry, std::function<void()> on_landing) {
    task_ = fly(ahead_of_expiry);
    task_.start([this, on_landing = std::move(on_landing)] {
        try {
            std::ignore = task_.result();
        } catch (const std::exception& failure) {
            turn_away(failure.what());
        }
        on_landing();
    });
}

Task<bool> Flight::fly(bool ahead_of_expiry) {
    if (ahead_of_expiry) {
        // An earlier flight may have done it, and the writer not have caught up.
        const Found known =
            crew_.services.cache.find(key_.question.name, key_.question.type, false, resolution_.cache_now());
        if (!known || is_expiring(known->entry(), resolution_.cache_now()))
            co_await refresh(resolution_, key_.question);
        if (waiters_.empty()) co_return true;
    }
    // Each round settles one step of the chain for good, so there are few.
    for (std::optional<Name> missing = try_answer(false); missing; missing = try_answer(false)) {
        const Question question{*missing, key_.question.type};
        co_await resolve(resolution_, question);
    }
    co_return true;
}

std::optional<Name> Flight::try_answer(bool impatient) {
    const rcu::ReadGuard guard;
    const Responder responder{crew_.shared,
                              guard,
                              crew_.shared.clock.now(),
                              {.findings = &resolution_.findings(), .impatient = impatient}};
    const Progress progress = responder.answer(key_.ask(), crew_.reply);
    if (!progress.missing) {
        deliver(progress, responder.settings());
        return std::nullopt;
    }
    if (progress.has_stale && !stale_timer_) wait_to_go_stale();
    return Name{*progress.missing};
}

void Flight::wait_to_go_stale() {
    const Duration delay = std::max(started() + stale_answer_delay - crew_.shared.clock.now(), Duration{});
    stale_timer_ = crew_.services.network.after(delay, [this] {
        is_overdue_ = true;
        std::ignore = try_answer(true);
        stale_timer_.reset();  // a later step of the chain may have stale data too
    });
}

void Flight::turn_away(std::string_view why) noexcept {
    const rcu::ReadGuard guard;
    const Responder responder{crew_.shared,
                              guard,
                              crew_.shared.clock.now(),
                              {.findings = &resolution_.findings(), .impatient = true}};
    const Progress progress = responder.answer(key_.ask(), crew_.reply);
    if (progress.missing) crew_.reply.fail(Rcode::servfail, Ede::other, {why});
    deliver(progress, responder.settings());
}

void Flight::deliver(const Progress& progress, const Settings& settings) noexcept {
    for (Waiter& waiter : std::exchange(waiters_, {})) crew_.deliver(waiter, progress, settings);
}

}  // namespace graftd::dns
