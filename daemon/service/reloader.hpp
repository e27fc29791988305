// Applies the configuration file to a running service, whole or not at all, on a thread of its own.
// Any thread but the service's own may call.
#pragma once

#include <atomic>
#include <expected>

#include "daemon/control/commands/running_commands.hpp"
#include "daemon/net/loop/loop_thread.hpp"
#include "daemon/service/follower.hpp"
#include "daemon/service/reload_steps.hpp"

namespace graftd::daemon {

using commands::Reloaded;

class Reloader {
public:
    // `started_with` is what `file`, if there is one, said at the start.
    Reloader(const Reloadable& parts, std::optional<std::filesystem::path> file,
             config::Settings started_with);
    ~Reloader() { thread_.stop(); }

    // Waits for it. The error is printable. The outcome is also logged.
    [[nodiscard]] std::expected<Reloaded, std::string> reload();
    // Does not wait. Requests that come while one is still queued are one.
    void reload_soon();

    // Of the last reload.
    [[nodiscard]] bool was_refused() const noexcept { return was_refused_; }
    [[nodiscard]] std::vector<FileStatus> followed_files() const { return follower_.statuses(); }

private:
    [[nodiscard]] std::expected<Reloaded, std::string> carry_out();
    [[nodiscard]] std::expected<Reloaded, std::string> apply_file();

    const Reloadable parts_;
    const std::optional<std::filesystem::path> file_;
    const config::Settings started_with_;
    std::atomic<bool> is_queued_ = false;
    std::atomic<bool> was_refused_ = false;
    LoopThread thread_{"reloader", LoopThread::Priority::background};
    Follower follower_{thread_.loop(), parts_.service};
};

}  // namespace graftd::daemon
