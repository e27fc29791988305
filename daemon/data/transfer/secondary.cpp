#include "daemon/data/transfer/secondary.hpp"

#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"
#include "dns/transfer/schedule.hpp"

namespace graftd::daemon {
namespace {

using dns::RrType;

// Longer than any step of a refresh, its wait for a connection included.
constexpr Duration lost_step_timeout = std::chrono::hours{6};

}  // namespace

Secondary::Secondary(TransferContext& context, const Subscription& subscription)
    : context_{context},
      label_{subscription.label},
      source_{subscription.source()},
      receiver_{subscription.receiver} {
    plan_refresh(Duration::zero());
}

void Secondary::refresh_soon(RefreshRequest wanted) {
    wanted.whole = wanted.whole || (request_ && request_->whole);
    request_ = wanted;
    if (refresh_) return;
    plan_refresh(std::max(last_start_ + min_spacing - context_.clock.now(), Duration::zero()));
}

void Secondary::renew(std::shared_ptr<dns::Receiver> receiver) {
    receiver_ = std::move(receiver);
    if (failures_ > 0) refresh_soon({});
}

void Secondary::follow_clock() {
    if (is_serving()) adopt(copy_);
    refresh_soon({});
}

SecondaryStatus Secondary::status() const {
    using enum SecondaryStatus::State;
    SecondaryStatus status{.label = label_, .source = source_, .copy = copy_};
    if (failures_ > 0) status.last_error = last_error_;
    if (!refresh_) status.next_refresh = std::max(next_start_ - context_.clock.now(), Duration::zero());
    if (copy_) status.state = expired_ ? expired : failures_ > 0 ? failing : current;
    if (is_serving()) status.time_to_expiry = time_to_expiry(*copy_, context_.clock.unix_time());
    return status;
}

void Secondary::begin_refresh() {
    // If memory runs out between two steps, nothing else would ever wake this zone.
    refresh_timer_.start(lost_step_timeout);
    // A Secondary that this one replaces may still have a whole copy on its way in.
    const bool is_first = std::exchange(last_start_, context_.clock.now()) == Instant{};
    refresh_.emplace(std::exchange(request_, std::nullopt).value_or(RefreshRequest{}), receiver_);

    store([](dns::Receiver&) { return dns::OrCause<>{}; },
          [this](Stored stored) {
              if (stored) return ask(RrType::soa);
              last_error_ = std::move(stored.error());
              log::warning("{}: {}", label_, last_error_);
              end_refresh(false);
          },
          is_first);
}

void Secondary::ask(RrType type) {
    refresh_->fetch.reset();
    dns::TransferRequest request{.apex = source_.apex,
                                 .type = type,
                                 .id = static_cast<std::uint16_t>(context_.random()),
                                 .held_serial = serial_to_beat()};
    if (source_.key) {
        request.key = context_.keyring.tsig_key(*source_.key);
        if (!request.key) {
            refresh_->asking = RrType::soa;
            return on_failure({fmt::format("there is no key {}", to_text(*source_.key))});
        }
    }
    dns::Transfer transfer{std::move(request), *refresh_->receiver};
    refresh_->asking = transfer.type();
    refresh_->fetch =
        std::make_unique<Fetch>(context_.loop, context_.queue, context_.clock, primary(), std::move(transfer),
                                [this](Fetch::Outcome outcome) { on_fetched(std::move(outcome)); });
}

void Secondary::on_fetched(Fetch::Outcome outcome) {
    refresh_->fetch.reset();
    if (!outcome) return on_failure(outcome.error());
    if (outcome->staging) return commit(std::move(*outcome));
    on_serial(outcome->soa.serial);
}

void Secondary::on_serial(std::uint32_t serial) {
    const auto ours = serial_to_beat();
    if (ours == serial) return confirm();
    if (refresh_->asking == RrType::soa && (!ours || dns::serial_before(*ours, serial)))
        return ask(RrType::ixfr);
    on_failure(
        {ours ? fmt::format("its serial {} is behind our {}", serial, *ours) : "our copy expired meanwhile"});
}

void Secondary::commit(dns::TransferResult result) {
    if (result.foreign_records > 0) {
        log::warning("{}: left out {} records from outside the zone", label_, result.foreign_records);
    }
    auto report = fmt::format("{}: transferred serial {} from {} by {}", label_, result.soa.serial,
                              to_text(primary()), result.incremental ? "IXFR" : "AXFR");
    store(
        [staging = std::move(result.staging), whole = !result.incremental](dns::Receiver&) mutable {
            auto committed = std::exchange(staging, nullptr)->commit();
            if (whole) release_free_memory();
            return committed;
        },
        [this, report = std::move(report)](Stored stored) {
            if (!stored) return on_failure({std::move(stored.error())});
            log::info("{}", report);
            end_refresh(true);
        },
        !result.incremental);
}

void Secondary::confirm() {
    store(
        [](dns::Receiver& receiver) {
            receiver.confirm();
            return dns::OrCause<>{};
        },
        [this, was_in_doubt = failures_ > 0](Stored stored) {
            if (!stored) return on_failure({std::move(stored.error())});
            log::print(was_in_doubt ? log::Level::info : log::Level::debug, "{}: {} confirms our copy",
                       label_, to_text(primary()));
            end_refresh(true);
        });
}

void Secondary::on_failure(const FetchFailure& failure) {
    const RrType asked = refresh_->asking;
    // The primary of a policy zone often allows transfers and no queries.
    if (asked == RrType::soa && failure.rcode == dns::Rcode::refused) return ask(RrType::ixfr);

    last_error_ = fmt::format("{} from {} failed: {}", to_text(asked), to_text(primary()), failure.cause);
    if (asked == RrType::ixfr) {
        log::info("{}: {}; trying AXFR", label_, last_error_);
        return ask(RrType::axfr);
    }
    log::warning("{}: {}", label_, last_error_);
    if (++refresh_->primaries_tried < source_.primaries.size()) return ask(RrType::soa);
    end_refresh(false);
}

void Secondary::end_refresh(bool succeeded) {
    refresh_.reset();
    failures_ = succeeded ? 0 : failures_ + 1;
    if (request_) return refresh_soon(*request_);

    Duration pause = dns::retry_without_copy(failures_);
    if (is_serving()) pause = succeeded ? refresh_interval(copy_->soa) : retry_interval(copy_->soa);
    pause = dns::with_jitter(pause, context_.random());
    // The copy is as old as the question that fetched it, and the host may have slept since.
    if (succeeded) pause = std::max<Duration>(pause - (context_.clock.now() - last_start_), min_spacing);
    plan_refresh(pause);
}

void Secondary::plan_refresh(Duration delay) noexcept {
    next_start_ = context_.clock.now() + delay;
    refresh_timer_.start(delay);
}

void Secondary::adopt(const std::optional<dns::HeldCopy>& copy) {
    if (!copy && expired_) return;  // what has expired is still worth reporting
    const auto identity = [](const dns::HeldCopy& held) {
        return std::tuple{held.confirmed_at, held.soa.serial, held.soa.expire};
    };
    const bool is_unchanged = is_serving() && copy && identity(*copy) == identity(*copy_);
    copy_ = copy;
    expiry_timer_.cancel();
    if (!copy_) return;

    Duration left = time_to_expiry(*copy_, context_.clock.unix_time());
    // A wall clock that was set back must not lengthen the copy's life.
    if (is_unchanged) left = std::min(left, expires_at_ - context_.clock.now());
    expires_at_ = context_.clock.now() + left;
    if (left <= Duration::zero()) return expire();
    expired_ = false;
    expiry_timer_.start(left);
}

void Secondary::expire() {
    // What is being stored may renew the copy. If it does not, adopt() comes back here.
    if (storing_ || expired_) return;
    log::error("{} has expired: no primary has confirmed serial {} in time", label_, copy_->soa.serial);
    context_.store.post([receiver = receiver_, cancelled = cancelled_] {
        if (!*cancelled) receiver->expire();
    });
    expired_ = true;
    if (!refresh_) refresh_soon({});
}

void Secondary::store(StoreJob job, std::move_only_function<void(Stored)> next, bool on_load_thread) {
    // The receiver is named first, so that it outlives a Staging inside the job.
    struct StoreTask {
        std::shared_ptr<dns::Receiver> receiver;
        StoreJob job;

        Stored run() {
            try {
                if (auto done = job(*receiver); !done) return std::unexpected(std::move(done.error()));
                return receiver->held();
            } catch (const std::exception& error) {
                return std::unexpected(error.what());
            }
        }
    };
    auto resume = [weak = weak_from_this(), next = std::move(next)](Stored stored) mutable {
        const auto self = weak.lock();
        if (!self) return;
        self->storing_ = false;
        self->adopt(stored.value_or(self->copy_));
        if (self->refresh_) next(std::move(stored));
    };
    EventLoop::Job run = [task = StoreTask{refresh_->receiver, std::move(job)}, resume = std::move(resume),
                          cancelled = cancelled_, &loop = context_.loop]() mutable {
        if (*cancelled) return;
        loop.post([resume = std::move(resume), stored = task.run()]() mutable { resume(std::move(stored)); });
    };
    // By way of the store's thread, so that it cannot overtake an expiry.
    if (on_load_thread)
        run = [whole = std::move(run), &load = context_.load]() mutable { load.post(std::move(whole)); };
    context_.store.post(std::move(run));
    storing_ = true;
}

const dns::Endpoint& Secondary::primary() const noexcept {
    return source_
        .primaries[(refresh_->wanted.first_primary + refresh_->primaries_tried) % source_.primaries.size()];
}

// An expired copy gives way to any serial: that is how a primary that began again from 1 is followed.
std::optional<std::uint32_t> Secondary::serial_to_beat() const noexcept {
    if (!is_serving() || refresh_->wanted.whole) return std::nullopt;
    return copy_->soa.serial;
}

}  // namespace graftd::daemon
