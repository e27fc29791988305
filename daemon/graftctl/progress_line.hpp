// Shows on the terminal how far a long command has come, on one line that is wiped at the end.
#pragma once

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <utility>

namespace graftd::daemon::graftctl {

class ProgressLine {
public:
    ProgressLine() = default;
    ProgressLine(const ProgressLine&) = delete;
    ProgressLine& operator=(const ProgressLine&) = delete;
    ~ProgressLine() { wipe(); }

    [[nodiscard]] static bool is_wanted() noexcept { return ::isatty(STDERR_FILENO) != 0; }

    void show(std::size_t done, std::size_t total) {
        constexpr double mebibyte = 1 << 20;
        if (total == 0 || Clock::now() < due_) return;
        due_ = Clock::now() + pause;
        const std::size_t percent = 100 * std::min(done, total) / total;
        const std::string bar(percent * bar_width / 100, '#');
        const std::string text = fmt::format("[{:<{}}] {:>3}% of {:.1f} MiB", bar, bar_width, percent,
                                             static_cast<double>(total) / mebibyte);
        fmt::print(stderr, "\r{}", text);
        width_ = static_cast<int>(text.size());
    }

    void wipe() noexcept {
        if (width_ > 0) std::fprintf(stderr, "\r%*s\r", std::exchange(width_, 0), "");
    }

private:
    using Clock = std::chrono::steady_clock;
    static constexpr std::chrono::milliseconds pause{50};
    static constexpr std::size_t bar_width = 30;

    Clock::time_point due_ = Clock::now() + pause;
    int width_ = 0;
};

}  // namespace graftd::daemon::graftctl
