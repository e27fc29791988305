// The commands that the web page draws from, and its way to run them.
#pragma once

#include "daemon/control/commands/command.hpp"
#include "daemon/monitoring/web/web_command.hpp"

namespace graftd::daemon {
class History;
class Traffic;
}  // namespace graftd::daemon

namespace graftd::daemon::commands {

// `history`, `traffic` and `view list`.
[[nodiscard]] std::vector<Command> page_commands(const History& history, Traffic& traffic);

// As dispatch(), but only for commands that change nothing. The body is the last line of the protocol's
// reply.
[[nodiscard]] Page run_for_page(Controlled& service, const WebCommand& command,
                                std::span<const Command> others);

}  // namespace graftd::daemon::commands
