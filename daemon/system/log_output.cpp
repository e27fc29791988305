#include "daemon/system/log_output.hpp"

#include <poll.h>
#include <unistd.h>

#include <climits>
#include <mutex>

#include "daemon/system/descriptor.hpp"

namespace graftd::daemon::log {
namespace {

// Keeps one thread from taking the room that another has found. stderr is shared with other processes, so it
// cannot be made non-blocking.
std::mutex room_mutex;

bool await_room(Duration time) noexcept {
    pollfd output{.fd = STDERR_FILENO, .events = POLLOUT};
    const auto milliseconds = std::chrono::ceil<std::chrono::milliseconds>(std::max(time, Duration::zero()));
    return ::poll(&output, 1, static_cast<int>(milliseconds.count())) > 0;
}

// A pipe that has room takes PIPE_BUF bytes at once.
std::string_view first_piece(std::string_view lines) noexcept {
    const std::size_t last_newline = lines.rfind('\n', PIPE_BUF - 1);
    return lines.substr(0, last_newline == std::string_view::npos ? PIPE_BUF : last_newline + 1);
}

}  // namespace

Written write_out(std::string_view lines, Duration patience) noexcept {
    const Instant deadline = steady_now() + patience;
    Written written;
    while (written.size < lines.size() && await_room(deadline - steady_now())) {
        const std::scoped_lock lock{room_mutex};
        if (!await_room({})) continue;
        const std::string_view piece = first_piece(lines.substr(written.size));
        const ssize_t size = ::write(STDERR_FILENO, piece.data(), piece.size());
        if (size <= 0) return {written.size, !would_block()};
        written.size += size;
    }
    return written;
}

}  // namespace graftd::daemon::log
