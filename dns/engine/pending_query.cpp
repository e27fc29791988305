#include "dns/engine/pending_query.hpp"

#include "dns/resolver/iterator.hpp"

namespace graftd::dns {

// A view that is still in force once the generation has been read cannot be older than that.
Resolution begin_resolution(const Shared& shared, Services& services, std::shared_ptr<const ClientView> view,
                            Resolution::Mode mode) {
    const Generation generation = shared.cache.generation();
    const rcu::ReadGuard guard;
    const bool is_in_force = shared.configuration(guard).find(view->id) == view.get();
    return {services, is_in_force ? std::optional{generation} : std::nullopt, std::move(view), mode};
}

PendingQuery::PendingQuery(Context& context, const QueryKey& key)
    : context_{context},
      key_{key},
      resolution_{begin_resolution(
          context.shared, context.services, key.view,
          key.checking_disabled ? Resolution::Mode::unchecked : Resolution::Mode::ordinary)} {}

void PendingQuery::add_waiter(Waiter waiter) {
    waiters_.push_back(std::move(waiter));
    // The first to wait for a prefetch must start the wait for stale data.
    if (task_.is_running() && (is_overdue_ || !stale_timer_)) std::ignore = try_answer(is_overdue_);
}

void PendingQuery::start(bool ahead_of_expiry, std::function<void()> on_done) {
    task_ = run(ahead_of_expiry);
    task_.start([this, on_done = std::move(on_done)] {
        try {
            std::ignore = task_.result();
        } catch (const std::exception& failure) {
            give_up(failure.what());
        }
        on_done();
    });
}

Task<bool> PendingQuery::run(bool ahead_of_expiry) {
    if (ahead_of_expiry) {
        // An earlier pending query may have done it, and the writer not have caught up.
        const EntryPtr known =
            resolution_.cache().find(key_.question.name, key_.question.type, false, resolution_.cache_now());
        if (!known || is_expiring(known->view(), resolution_.cache_now()))
            co_await refresh(resolution_, key_.question);
        if (waiters_.empty()) co_return true;
    }
    // Each round settles one step of the chain for good, so there are few.
    for (;;) {
        const std::optional<Question> missing = try_answer(false);
        if (!missing) co_return true;
        co_await resolve(resolution_, *missing);
    }
}

std::optional<Question> PendingQuery::try_answer(bool impatient) {
    const rcu::ReadGuard guard;
    const Responder responder{context_.shared,
                              guard,
                              context_.shared.clock.now(),
                              {.resolved = &resolution_.resolved(), .impatient = impatient}};
    const Progress progress = responder.answer(key_.ask(), context_.reply);
    if (!progress.missing) {
        deliver(progress, responder.settings());
        return std::nullopt;
    }
    if (progress.has_stale && !stale_timer_) wait_to_go_stale();
    return progress.missing->question();
}

void PendingQuery::wait_to_go_stale() {
    const Duration delay = std::max(started() + stale_answer_delay - context_.shared.clock.now(), Duration{});
    stale_timer_ = context_.services.network.after(delay, [this] {
        is_overdue_ = true;
        std::ignore = try_answer(true);
        stale_timer_.reset();  // a later step of the chain may have stale data too
    });
}

void PendingQuery::give_up(std::string_view why) noexcept {
    const rcu::ReadGuard guard;
    const Responder responder{context_.shared,
                              guard,
                              context_.shared.clock.now(),
                              {.resolved = &resolution_.resolved(), .impatient = true}};
    const Progress progress = responder.answer(key_.ask(), context_.reply);
    if (progress.missing) context_.reply.fail(Rcode::servfail, Ede::other, {why});
    deliver(progress, responder.settings());
}

void PendingQuery::deliver(const Progress& progress, const Settings& settings) noexcept {
    for (Waiter& waiter : std::exchange(waiters_, {}))
        context_.deliver(waiter, *key_.view, progress, settings);
}

}  // namespace graftd::dns
