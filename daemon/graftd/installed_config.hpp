#pragma once

#include <filesystem>
#include <optional>

namespace graftd::daemon {

inline constexpr const char* system_config = "/etc/graftd/graftd.toml";

// The configuration that `cmake --install` put under this program's prefix, or else the system's. One that
// cannot be read is still found, so that it is not taken for absent.
[[nodiscard]] std::optional<std::filesystem::path> find_installed_config();

}  // namespace graftd::daemon
