#pragma once

#include "daemon/graftctl/verb.hpp"

namespace graftd::daemon::graftctl {

inline constexpr int exit_refused = 1;
inline constexpr int exit_usage = 2;

struct CommandLine {
    const Verb* verb = nullptr;
    Invocation invocation;
    bool json = false;
};

// If there is nothing to carry out, it has printed help or a complaint, and gives the exit status.
[[nodiscard]] std::expected<CommandLine, int> parse_command_line(std::span<const Family> families, int argc,
                                                                 const char* const* argv);

}  // namespace graftd::daemon::graftctl
