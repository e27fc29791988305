// Keeps the lists that have a URL fresh, one at a time, on a thread of its own. Nothing else waits for the
// network, but for refresh(). Any other thread may call.
#pragma once

#include <random>

#include "daemon/data/catalog.hpp"
#include "daemon/data/download/http_get.hpp"

namespace graftd::daemon {

struct DownloadStatus {
    std::string list;
    dns::ListAction action{};
    std::optional<std::int64_t> last_success;  // in Unix time
    std::string error;                         // of the last try, if it failed
    Instant next_try{};
};

class Downloads {
public:
    // `look_up` must give up soon once `is_stopping()`.
    Downloads(Catalog& catalog, const dns::Clock& clock, const std::filesystem::path& state_folder,
              HostLookup look_up);
    ~Downloads() { stop(); }

    void start() { thread_.start(); }
    // Gives up the download that is under way. refresh() must not be called afterwards.
    void stop();
    void cancel() noexcept;
    [[nodiscard]] bool is_stopping() const noexcept { return is_stopping_; }

    // The catalog must have taken these settings.
    void configure(std::span<const config::BlocklistSettings> lists);
    // Downloads it now, and waits. Says whether it had changed.
    [[nodiscard]] DataResult<bool> refresh(const std::string& list, bool may_shrink);
    [[nodiscard]] std::vector<DownloadStatus> statuses() const;

private:
    struct Subscribed {
        config::BlocklistSettings settings;
        DownloadStatus status;
        unsigned failures = 0;  // in a row
    };

    void take_turn();
    [[nodiscard]] DataResult<bool> update(const std::string& list, bool may_shrink);
    [[nodiscard]] dns::OrCause<bool> download(const config::BlocklistSettings& settings, bool may_shrink);
    // It needs the mutex.
    [[nodiscard]] Duration with_jitter(Duration time);

    Catalog& catalog_;
    const dns::Clock& clock_;
    const std::filesystem::path draft_;
    const HostLookup look_up_;
    std::atomic<bool> is_stopping_ = false;
    std::atomic<bool> is_given_up_ = false;  // the download that is under way

    mutable std::mutex mutex_;  // for these three, and never held for long
    std::map<std::string, Subscribed> lists_;
    std::optional<config::BlocklistSettings> under_way_;
    std::minstd_rand random_{std::random_device{}()};

    LoopThread thread_{"download", LoopThread::Priority::background};
    Timer next_turn_{thread_.loop(), [this] { take_turn(); }};
};

}  // namespace graftd::daemon
