#include "daemon/data/transfer/secondaries.hpp"

#include <algorithm>

#include "daemon/data/transfer/secondary.hpp"
#include "daemon/net/loop/loop_thread.hpp"
#include "daemon/system/log.hpp"
#include "dns/cache/cache_clock.hpp"
#include "dns/transfer/notify.hpp"
#include "dns/wire/query.hpp"

namespace graftd::daemon {
namespace {

// Anyone can send a NOTIFY, so those that are refused must not be able to fill the log.
constexpr Duration complaint_interval = std::chrono::seconds{10};
constexpr Duration clock_check_interval = std::chrono::seconds{1};

// What readers know of a secondary, and how they reach it.
struct NotifyTarget {
    std::string label;
    dns::ZoneSource source;
    std::weak_ptr<Secondary> secondary;           // to be locked only on its own thread
    std::atomic<bool> is_refresh_posted = false;  // so that a flood of NOTIFY messages posts one job
    std::atomic<Instant> next_complaint{};
};

// Sorted by apex. A zone and a blocklist may have the same one.
using NotifyTargets = std::vector<std::shared_ptr<NotifyTarget>>;

dns::NameView apex_of(const std::shared_ptr<NotifyTarget>& target) noexcept {
    return target->source.apex;
}

}  // namespace

class Secondaries::State {
public:
    State(const dns::Keyring& keyring, const dns::Clock& clock)
        : context{network.loop(), store.loop(), load.loop(), keyring, clock}, wall_clock{clock} {}

    void replace(const std::vector<Subscription>& subscriptions);
    void request_refresh(const std::shared_ptr<NotifyTarget>& target, std::size_t primary);
    void complain(NotifyTarget& target, const dns::IpAddress& sender, std::string_view cause) const;
    void check_clock();

    LoopThread network{"transfer", LoopThread::Priority::background};
    LoopThread store{"transfer-store", LoopThread::Priority::background};
    LoopThread load{"transfer-load", LoopThread::Priority::background};
    rcu::Published<NotifyTargets> targets;
    // These belong to the network's thread.
    TransferContext context;
    std::map<std::string, std::shared_ptr<Secondary>> by_label;
    dns::CacheClock wall_clock;
    std::uint32_t steps_followed = 0;
    Timer next_clock_check{network.loop(), [this] { check_clock(); }};
};

void Secondaries::State::replace(const std::vector<Subscription>& subscriptions) {
    decltype(by_label) next;
    NotifyTargets next_targets;
    for (const Subscription& subscription : subscriptions) {
        const auto old = by_label.find(subscription.label);
        const bool carries_on = old != by_label.end() && old->second->source() == subscription.source();
        const auto secondary = carries_on ? old->second : std::make_shared<Secondary>(context, subscription);
        next.emplace(subscription.label, secondary);
        next_targets.push_back(
            std::make_shared<NotifyTarget>(subscription.label, subscription.source(), secondary));
    }
    std::ranges::sort(next_targets, {}, apex_of);
    targets.publish(std::move(next_targets));

    by_label = std::move(next);
    for (const Subscription& subscription : subscriptions) {
        by_label[subscription.label]->renew(subscription.receiver);
    }
    check_clock();
}

// A virtual machine that was paused has only a step of the wall clock to show for it, which no timer sees.
void Secondaries::State::check_clock() {
    if (!by_label.empty()) next_clock_check.start(clock_check_interval);
    std::ignore = wall_clock.now();
    if (std::exchange(steps_followed, wall_clock.steps()) == wall_clock.steps()) return;
    for (const auto& [label, secondary] : by_label) secondary->follow_clock();
}

void Secondaries::State::request_refresh(const std::shared_ptr<NotifyTarget>& target, std::size_t primary) {
    if (target->is_refresh_posted.exchange(true)) return;
    try {
        network.loop().post([target, primary] {
            target->is_refresh_posted = false;
            if (const auto secondary = target->secondary.lock()) {
                secondary->refresh_soon({.first_primary = primary});
            }
        });
    } catch (const std::bad_alloc&) {
        target->is_refresh_posted = false;
        throw;
    }
}

void Secondaries::State::complain(NotifyTarget& target, const dns::IpAddress& sender,
                                  std::string_view cause) const {
    const Instant now = context.clock.now();
    if (now < target.next_complaint.load()) return;
    target.next_complaint = now + complaint_interval;
    log::warning("{}: refused a NOTIFY from {}: {}", target.label, to_text(sender), cause);
}

Secondaries::Secondaries(const dns::Keyring& keyring, const dns::Clock& clock)
    : state_{std::make_unique<State>(keyring, clock)} {}

Secondaries::~Secondaries() {
    stop();
}

void Secondaries::start() {
    state_->load.start();
    state_->store.start();
    state_->network.start();
}

void Secondaries::stop() {
    state_->network.stop();
    state_->by_label.clear();
    state_->store.stop();
    state_->load.stop();
}

void Secondaries::configure(std::vector<Subscription> subscriptions) {
    state_->network.call(
        [this, subscriptions = std::move(subscriptions)] { state_->replace(subscriptions); });
    // These outlast any call of a receiver that had begun.
    state_->store.call([] {});
    state_->load.call([] {});
}

dns::Buffer Secondaries::notify(dns::Bytes message, const dns::IpAddress& sender) {
    const auto query = dns::Query::parse(message);
    if (!query) return {};
    const auto judge = [&](const dns::ZoneSource* source) {
        const TransferContext& context = state_->context;
        return judge_notify(message, sender, source, context.keyring, context.clock.unix_time());
    };

    const rcu::ReadGuard guard;
    const auto targets = std::ranges::equal_range(state_->targets.get(guard), query->name, {}, apex_of);
    if (targets.empty()) return judge(nullptr).reply;

    dns::NotifyOutcome best;
    for (const auto& target : targets) {
        dns::NotifyOutcome outcome = judge(&target->source);
        if (outcome.primary) state_->request_refresh(target, *outcome.primary);
        if (!best.primary) best = std::move(outcome);
    }
    if (!best.primary) state_->complain(*targets.back(), sender, best.refusal);
    return std::move(best.reply);
}

bool Secondaries::refresh(dns::NameView apex, bool whole) {
    return state_->network.call([&] {
        bool found = false;
        for (const auto& [label, secondary] : state_->by_label) {
            if (secondary->source().apex != apex) continue;
            secondary->refresh_soon({.whole = whole});
            found = true;
        }
        return found;
    });
}

std::vector<SecondaryStatus> Secondaries::statuses() {
    return state_->network.call([&] {
        std::vector<SecondaryStatus> statuses;
        statuses.reserve(state_->by_label.size());
        for (const auto& [label, secondary] : state_->by_label) statuses.push_back(secondary->status());
        return statuses;
    });
}

}  // namespace graftd::daemon
