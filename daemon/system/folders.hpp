// Where the daemon keeps its state and its control socket when the configuration does not say.
#pragma once

#include <expected>
#include <filesystem>
#include <vector>

#include "daemon/system/descriptor.hpp"

namespace graftd::daemon {

[[nodiscard]] std::expected<std::filesystem::path, std::string> default_state_folder();

// The daemon's choice of a control socket. The folder is made, and refused if others could change it.
[[nodiscard]] std::expected<std::filesystem::path, std::string> prepare_default_control_socket();
// Where a client looks for one, in order: this user's own daemon first, then the system's.
[[nodiscard]] std::vector<std::filesystem::path> control_socket_candidates();

// Makes the folder if need be, and keeps other daemons out of it for as long as the descriptor is open.
[[nodiscard]] std::expected<Descriptor, std::string> lock_state_folder(const std::filesystem::path& folder);

}  // namespace graftd::daemon
