// The daemon's log, on stderr. Any thread may write to it, and none waits for the reader of stderr.
// Every line is escaped, so text from the network or from files can be passed as it is.
#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>
#include <string_view>

#include "config/log_level.hpp"

namespace graftd::daemon::log {

using Level = config::LogLevel;

// Lines are written while one of these lives, and dropped otherwise. Its end flushes them.
// It must outlive every thread that logs.
class Session {
public:
    explicit Session(Level level);
    ~Session();
    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;
};

// Lets a number of lines through in each second, and counts the rest.
class Throttle {
public:
    struct Admission {
        bool admitted = false;
        std::uint64_t dropped_before = 0;  // since the last line that was admitted
    };

    [[nodiscard]] Admission admit(std::int64_t second, unsigned lines_a_second) noexcept;

private:
    std::int64_t second_ = 0;
    unsigned lines_ = 0;
    std::uint64_t dropped_ = 0;
};

void set_level(Level level) noexcept;
[[nodiscard]] bool enabled(Level level) noexcept;
void write(Level level, std::string_view line);
// A line of information that the operator has asked for, and so gets whatever the level is.
void write_requested(std::string_view line);

// What a line of this level starts with just now, for those who write to stderr themselves.
[[nodiscard]] std::string prefix(Level level);

template <typename... Args>
void print(Level level, fmt::format_string<Args...> format, Args&&... args) {
    if (enabled(level)) write(level, fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
void info(fmt::format_string<Args...> format, Args&&... args) {
    print(Level::info, format, std::forward<Args>(args)...);
}

template <typename... Args>
void warning(fmt::format_string<Args...> format, Args&&... args) {
    print(Level::warning, format, std::forward<Args>(args)...);
}

template <typename... Args>
void error(fmt::format_string<Args...> format, Args&&... args) {
    print(Level::error, format, std::forward<Args>(args)...);
}

}  // namespace graftd::daemon::log
