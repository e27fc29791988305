#include "daemon/system/file_watch.hpp"

#include <sys/stat.h>

#include <utility>

namespace graftd::daemon {

FileWatch::Stamp FileWatch::Stamp::of(const std::string& path) noexcept {
    struct stat status{};
    if (::stat(path.c_str(), &status) != 0) return {.error = errno};
    constexpr std::int64_t nanoseconds_in_second = 1'000'000'000;
    return {0, status.st_ino, status.st_size,
            status.st_ctim.tv_sec * nanoseconds_in_second + status.st_ctim.tv_nsec};
}

bool FileWatch::poll() noexcept {
    constexpr unsigned max_restless_polls = 3;
    const Stamp stamp = Stamp::of(path_);
    const bool is_at_rest = std::exchange(seen_, stamp) == stamp;
    if (stamp == read_) return false;
    return is_at_rest || (++restless_polls_ >= max_restless_polls && stamp.size != 0);
}

}  // namespace graftd::daemon
