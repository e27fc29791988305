#pragma once

#include <expected>
#include <filesystem>
#include <optional>

namespace graftd::daemon {

struct Options {
    std::optional<std::filesystem::path> config;
    bool check = false;
};

// If there is nothing to run, it has printed help or a complaint, and gives the exit status.
[[nodiscard]] std::expected<Options, int> parse_options(int argc, const char* const* argv);

}  // namespace graftd::daemon
