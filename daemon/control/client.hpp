#pragma once

#include <filesystem>
#include <optional>

#include "daemon/control/protocol.hpp"

namespace graftd::daemon::control {

// Sends one request to the daemon at `socket`, or else at the default places, and waits for its outcome.
[[nodiscard]] Outcome ask(const std::optional<std::filesystem::path>& socket, const Request& request,
                          const TextSink& on_text);

}  // namespace graftd::daemon::control
