#include "daemon/secondary/secondaries.hpp"

#include <algorithm>

#include "daemon/loop/loop_thread.hpp"
#include "daemon/secondary/secondary.hpp"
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
struct Doorbell {
    std::string label;
    dns::ZoneSource source;
    std::weak_ptr<Secondary> secondary;  // to be locked only on its own thread
    std::atomic<bool> ringing = false;   // so that a flood of NOTIFY messages posts one job
    std::atomic<Instant> next_complaint{};
};

// Sorted by apex. A zone and a blocklist may have the same one.
using Doorbells = std::vector<std::shared_ptr<Doorbell>>;

dns::NameView apex_of(const std::shared_ptr<Doorbell>& doorbell) noexcept {
    return doorbell->source.apex;
}

}  // namespace

class Secondaries::State {
public:
    State(const dns::Keyring& keyring, const dns::Clock& clock)
        : workshop{network.loop(), store.loop(), keyring, clock}, wall_clock{clock} {}

    void replace(const std::vector<Subscription>& subscriptions);
    void ring(const std::shared_ptr<Doorbell>& doorbell, std::size_t primary);
    void complain(Doorbell& doorbell, const dns::IpAddress& sender, std::string_view cause) const;
    void check_clock();

    LoopThread network{"transfer", LoopThread::Priority::background};
    LoopThread store{"transfer-store", LoopThread::Priority::background};
    rcu::Published<Doorbells> doorbells;
    // These belong to the network's thread.
    Workshop workshop;
    std::map<std::string, std::shared_ptr<Secondary>> by_label;
    dns::CacheClock wall_clock;
    std::uint32_t steps_followed = 0;
    Timer next_clock_check{network.loop(), [this] { check_clock(); }};
};

void Secondaries::State::replace(const std::vector<Subscription>& subscriptions) {
    decltype(by_label) next;
    Doorbells next_doorbells;
    for (const Subscription& subscription : subscriptions) {
        const auto old = by_label.find(subscription.label);
        const bool carries_on = old != by_label.end() && old->second->source() == subscription.source();
        const auto secondary = carries_on ? old->second : std::make_shared<Secondary>(workshop, subscription);
        next.emplace(subscription.label, secondary);
        next_doorbells.push_back(
            std::make_shared<Doorbell>(subscription.label, subscription.source(), secondary));
    }
    std::ranges::sort(next_doorbells, {}, apex_of);
    doorbells.publish(std::move(next_doorbells));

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

void Secondaries::State::ring(const std::shared_ptr<Doorbell>& doorbell, std::size_t primary) {
    if (doorbell->ringing.exchange(true)) return;
    try {
        network.loop().post([doorbell, primary] {
            doorbell->ringing = false;
            if (const auto secondary = doorbell->secondary.lock()) {
                secondary->refresh_soon({.first_primary = primary});
            }
        });
    } catch (const std::bad_alloc&) {
        doorbell->ringing = false;
        throw;
    }
}

void Secondaries::State::complain(Doorbell& doorbell, const dns::IpAddress& sender,
                                  std::string_view cause) const {
    const Instant now = workshop.clock.now();
    if (now < doorbell.next_complaint.load()) return;
    doorbell.next_complaint = now + complaint_interval;
    log::warning("{}: refused a NOTIFY from {}: {}", doorbell.label, to_text(sender), cause);
}

Secondaries::Secondaries(const dns::Keyring& keyring, const dns::Clock& clock)
    : state_{std::make_unique<State>(keyring, clock)} {}

Secondaries::~Secondaries() {
    stop();
}

void Secondaries::start() {
    state_->store.start();
    state_->network.start();
}

void Secondaries::stop() {
    state_->network.stop();
    state_->by_label.clear();
    state_->store.stop();
}

void Secondaries::configure(std::vector<Subscription> subscriptions) {
    state_->network.call(
        [this, subscriptions = std::move(subscriptions)] { state_->replace(subscriptions); });
    state_->store.call([] {});  // outlasts a call of a receiver that had begun
}

dns::Buffer Secondaries::notify(dns::Bytes message, const dns::IpAddress& sender) {
    const auto query = dns::Query::parse(message);
    if (!query) return {};
    const auto judge = [&](const dns::ZoneSource* source) {
        const Workshop& workshop = state_->workshop;
        return judge_notify(message, sender, source, workshop.keyring, workshop.clock.unix_time());
    };

    const rcu::ReadGuard guard;
    const auto doorbells = std::ranges::equal_range(state_->doorbells.get(guard), query->name, {}, apex_of);
    if (doorbells.empty()) return judge(nullptr).reply;

    dns::NotifyVerdict best;
    for (const auto& doorbell : doorbells) {
        dns::NotifyVerdict verdict = judge(&doorbell->source);
        if (verdict.primary) state_->ring(doorbell, *verdict.primary);
        if (!best.primary) best = std::move(verdict);
    }
    if (!best.primary) state_->complain(*doorbells.back(), sender, best.refusal);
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
