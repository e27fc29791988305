// Between reloads, keeps the service in step with the host's addresses, resolv.conf files, and the files of
// watched zones and lists. It belongs to the thread that reloads, and never wakes it if there are none.
#pragma once

#include <mutex>

#include "daemon/data/watched_datasets.hpp"
#include "daemon/net/loop/event_loop.hpp"

namespace graftd::daemon {

class Service;

class Follower final : Watcher {
public:
    Follower(EventLoop& loop, Service& service) : loop_{loop}, service_{service} {}

    // The service must have taken these settings.
    void configure(const config::Settings& settings);
    // For any thread.
    [[nodiscard]] std::vector<FileStatus> statuses() const;

private:
    void on_readable() override;
    void follow_addresses();
    void poll_files();

    EventLoop& loop_;
    Service& service_;
    WatchedDatasets datasets_;
    std::optional<Watch> address_changes_;
    Timer next_look_{loop_, [this] { follow_addresses(); }};
    Timer next_poll_{loop_, [this] { poll_files(); }};

    mutable std::mutex mutex_;
    std::vector<FileStatus> statuses_;
};

}  // namespace graftd::daemon
