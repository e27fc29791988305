#include "daemon/graftd/installed_config.hpp"

#include <system_error>

namespace graftd::daemon {
namespace {

namespace fs = std::filesystem;

bool may_exist(const fs::path& file) {
    std::error_code ignored;
    return fs::symlink_status(file, ignored).type() != fs::file_type::not_found;
}

}  // namespace

// The prefix is chosen at installation, after the build, so only the program's place can tell it.
std::optional<fs::path> find_installed_config() {
    std::error_code error;
    const fs::path program = fs::read_symlink("/proc/self/exe", error);
    if (!error) {
        fs::path own = (program.parent_path() / GRAFTD_CONFIG_FROM_BINDIR).lexically_normal();
        if (may_exist(own)) return own;
    }
    if (may_exist(system_config)) return system_config;
    return std::nullopt;
}

}  // namespace graftd::daemon
