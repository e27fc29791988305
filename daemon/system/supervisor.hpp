// What a service manager and its service tell each other: sd_listen_fds(3), sd_notify(3) and
// sd_watchdog_enabled(3). With no manager, there are no sockets and nothing is said.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "daemon/system/clock.hpp"
#include "daemon/system/descriptor.hpp"

namespace graftd::daemon::supervisor {

// The sockets that were opened for this process. Only the first call gets them, and it must come before
// the first thread.
[[nodiscard]] std::vector<Descriptor> take_sockets();

// Sends lines such as "READY=1", from any thread. A failure is logged.
void notify(std::string_view state);

// How long the manager waits for "WATCHDOG=1" before it kills this process.
[[nodiscard]] std::optional<Duration> watchdog_timeout();

// Whether stderr goes to the journal, which keeps times and levels itself.
[[nodiscard]] bool logs_to_journal();

}  // namespace graftd::daemon::supervisor
