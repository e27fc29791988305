#include "daemon/net/redis/redis_server.hpp"

#include <pthread.h>

#include <mutex>
#include <set>
#include <thread>

#include "daemon/system/log.hpp"

namespace graftd::daemon {

struct RedisServer::State {
    void adopt(RedisTarget target);
    void look_up(const config::RedisSettings& settings, std::uint64_t of_version) noexcept;

    const SystemClock clock;
    std::mutex mutex;
    Destination destination;
    std::uint64_t version = 0;  // of the target
    bool has_host_name = false;
    Instant next_look_up{};  // never, while one is under way
    std::set<Subscriber*> subscribers;
    std::set<Subscriber*> failing;
    std::set<std::string> causes_logged;
};

void RedisServer::State::adopt(RedisTarget target) {
    auto addresses = RedisAddress::written_in(target.settings);
    // A name that cannot be looked up just now must not cost a reload the server that it had.
    const bool is_same_name = has_host_name && addresses.empty() &&
                              destination.target->settings.host == target.settings.host &&
                              destination.target->settings.port == target.settings.port;
    has_host_name = addresses.empty();
    if (is_same_name) addresses = destination.addresses;
    destination = {std::make_shared<const RedisTarget>(std::move(target)), std::move(addresses), {}};
    ++version;
    next_look_up = {};
}

// It may outlast the log and OpenSSL, so it uses neither.
void RedisServer::State::look_up(const config::RedisSettings& settings, std::uint64_t of_version) noexcept {
    ::pthread_setname_np(::pthread_self(), "redis-look-up");
    try {
        auto found = RedisAddress::look_up(settings);
        const std::scoped_lock lock{mutex};
        if (version != of_version) return;
        next_look_up = clock.now() + look_up_interval;
        if (found) {
            destination.addresses = std::move(*found);
        } else {
            destination.look_up_failure = std::move(found.error());
        }
        for (Subscriber* subscriber : subscribers) subscriber->on_change();
    } catch (const std::bad_alloc&) {
        const std::scoped_lock lock{mutex};
        next_look_up = {};
    }
}

RedisServer::RedisServer(RedisTarget target)
    : is_used_{target.settings.is_used()}, state_{std::make_shared<State>()} {
    state_->adopt(std::move(target));
}

RedisServer::~RedisServer() {
    const std::scoped_lock lock{state_->mutex};
    state_->destination.target.reset();
}

void RedisServer::configure(RedisTarget target) {
    if (!is_used_ || !target.settings.is_used()) return;
    const std::scoped_lock lock{state_->mutex};
    // With TLS, the same settings may stand for other authorities.
    if (!target.trust && target.settings == state_->destination.target->settings) return;
    state_->adopt(std::move(target));
    state_->causes_logged.clear();
    for (Subscriber* subscriber : state_->subscribers) subscriber->on_change();
}

void RedisServer::subscribe(Subscriber& subscriber) {
    const std::scoped_lock lock{state_->mutex};
    state_->subscribers.insert(&subscriber);
}

void RedisServer::unsubscribe(Subscriber& subscriber) noexcept {
    const std::scoped_lock lock{state_->mutex};
    state_->subscribers.erase(&subscriber);
    state_->failing.erase(&subscriber);
}

RedisServer::Destination RedisServer::destination() const {
    const std::scoped_lock lock{state_->mutex};
    return state_->destination;
}

// The thread is detached because nothing can interrupt getaddrinfo(), and it must not hold up a stop.
void RedisServer::look_up_again() {
    const std::scoped_lock lock{state_->mutex};
    if (!state_->has_host_name || state_->clock.now() < state_->next_look_up) return;
    try {
        std::thread{&State::look_up, state_, state_->destination.target->settings, state_->version}.detach();
        state_->next_look_up = Instant::max();
    } catch (const std::system_error& error) {
        state_->destination.look_up_failure = error.what();
    }
}

void RedisServer::report_fault(Subscriber& subscriber, std::string_view state, std::string_view cause) {
    const std::scoped_lock lock{state_->mutex};
    state_->failing.insert(&subscriber);
    std::set<std::string>& logged = state_->causes_logged;
    if (logged.size() == max_causes_logged || !logged.emplace(cause).second) return;
    log::warning("Redis at {} {}: {}", state_->destination.target->location(),
                 logged.size() == 1 ? state : "still fails", cause);
}

void RedisServer::report_recovery(Subscriber& subscriber) {
    const std::scoped_lock lock{state_->mutex};
    if (state_->failing.erase(&subscriber) == 0 || !state_->failing.empty()) return;
    state_->causes_logged.clear();
    log::info("Redis at {} is back in use", state_->destination.target->location());
}

}  // namespace graftd::daemon
