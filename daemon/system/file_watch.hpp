// Tells, by polling, when a file has changed and come to rest. Unlike inotify, that follows symbolic links,
// folders that are replaced, and mounts.
#pragma once

#include <cerrno>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string>

namespace graftd::daemon {

// For the metrics.
struct FileStatus {
    std::string path;  // printable
    bool is_failing = false;
};

class FileWatch {
public:
    // A change is due at the second poll that sees it.
    static constexpr std::chrono::milliseconds poll_interval{400};

    explicit FileWatch(std::string path) noexcept : path_{std::move(path)}, seen_{Stamp::of(path_)} {}

    [[nodiscard]] const std::string& path() const noexcept { return path_; }

    // Whether the file is due to be read. One that never comes to rest is, after a few polls.
    [[nodiscard]] bool poll() noexcept;
    // As of the last poll.
    [[nodiscard]] bool is_missing() const noexcept { return seen_.error == ENOENT; }
    // If not, what was read since the last poll may be a mix of two versions.
    [[nodiscard]] bool is_as_polled() const noexcept { return Stamp::of(path_) == seen_; }
    // It is not due again until it changes.
    void note_read() noexcept {
        read_ = seen_;
        restless_polls_ = 0;
    }

private:
    // What stat() says: it differs after any change.
    struct Stamp {
        int error = 0;
        std::uint64_t inode = 0;
        std::int64_t size = 0;
        std::int64_t changed = 0;

        [[nodiscard]] static Stamp of(const std::string& path) noexcept;
        bool operator==(const Stamp&) const = default;
    };

    std::string path_;
    Stamp seen_;
    std::optional<Stamp> read_;
    unsigned restless_polls_ = 0;
};

}  // namespace graftd::daemon
