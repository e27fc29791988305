// The one way to stderr for the log and the query log. Any thread may call.
#pragma once

#include <string_view>

#include "daemon/system/clock.hpp"

namespace graftd::daemon::log {

struct Written {
    std::size_t size = 0;
    bool has_failed = false;  // as on a full disk; otherwise what is missing has only run out of time
};

// Writes as much of `lines` as stderr takes in so long. A line of up to PIPE_BUF bytes is kept in one piece.
[[nodiscard]] Written write_out(std::string_view lines, Duration patience) noexcept;

}  // namespace graftd::daemon::log
