#include "daemon/service/follower.hpp"

#include "daemon/service/service.hpp"
#include "daemon/system/log.hpp"

namespace graftd::daemon {

void Follower::configure(const config::Settings& settings) {
    datasets_ = WatchedDatasets{service_.catalog(), settings};
    next_poll_.start(Duration::zero());
    if (!service_.host().follows_addresses()) {
        next_look_.cancel();
        return address_changes_.reset();
    }
    if (!address_changes_)
        address_changes_.emplace(loop_, subscribe_to_addresses(), static_cast<Watcher&>(*this));
    on_readable();  // an address may have come before the subscription
}

// The messages are only a cue, so one that the kernel had no room for is no loss.
void Follower::on_readable() {
    constexpr int max_messages_a_turn = 1024;
    const int socket = address_changes_.value().descriptor();
    for (int count = 0; count < max_messages_a_turn; ++count) {
        if (::recv(socket, nullptr, 0, 0) < 0 && errno != ENOBUFS) break;
    }
    address_changes_.value().await_readable();
    follow_addresses();
}

void Follower::follow_addresses() {
    constexpr Duration retry_interval = std::chrono::seconds{2};
    next_look_.start(retry_interval);
    if (!service_.host().read_addresses()) return;
    for (const std::string& failure : service_.follow_host()) log::warning("{}", failure);
    if (!service_.interfaces().has_failures()) next_look_.cancel();
}

void Follower::poll_files() {
    if (service_.host().follows_files() || !datasets_.empty()) next_poll_.start(FileWatch::poll_interval);
    if (service_.host().poll_files()) {
        for (const std::string& failure : service_.follow_host()) log::warning("{}", failure);
    }
    datasets_.poll();

    std::vector<FileStatus> statuses = service_.host().statuses();
    std::ranges::move(datasets_.statuses(), std::back_inserter(statuses));
    const std::scoped_lock lock{mutex_};
    statuses_ = std::move(statuses);
}

std::vector<FileStatus> Follower::statuses() const {
    const std::scoped_lock lock{mutex_};
    return statuses_;
}

}  // namespace graftd::daemon
