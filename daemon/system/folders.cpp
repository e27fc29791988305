#include "daemon/system/folders.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <pwd.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <cstdlib>
#include <optional>

namespace graftd::daemon {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view socket_name = "control.sock";
constexpr std::string_view system_runtime_folder = "/run/graftd";

// The XDG specification has relative paths ignored.
std::optional<fs::path> folder_from(const char* variable) {
    const char* value = std::getenv(variable);
    if (value == nullptr || *value != '/') return std::nullopt;
    return value;
}

// systemd joins several folders with colons.
std::optional<fs::path> service_folder_from(const char* variable) {
    const auto list = folder_from(variable);
    if (!list) return std::nullopt;
    return list->string().substr(0, list->string().find(':'));
}

fs::path temporary_runtime_folder() {
    return fmt::format("/tmp/graftd-{}", ::geteuid());
}

bool is_private_folder(const fs::path& folder) noexcept {
    struct stat status{};
    return ::lstat(folder.c_str(), &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == ::geteuid() &&
           (status.st_mode & (S_IRWXG | S_IRWXO)) == 0;
}

}  // namespace

std::expected<fs::path, std::string> default_state_folder() {
    if (const auto folder = service_folder_from("STATE_DIRECTORY")) return *folder;
    if (const auto folder = folder_from("XDG_STATE_HOME")) return *folder / "graftd";
    if (const auto home = folder_from("HOME")) return *home / ".local/state/graftd";
    if (const passwd* user = ::getpwuid(::geteuid())) return fs::path{user->pw_dir} / ".local/state/graftd";
    return std::unexpected("this user has no home folder to keep state in: set server.state-dir");
}

std::expected<fs::path, std::string> prepare_default_control_socket() {
    if (const auto folder = service_folder_from("RUNTIME_DIRECTORY")) return *folder / socket_name;

    const auto session = folder_from("XDG_RUNTIME_DIR");
    // After su, the variable may name another user's folder.
    const fs::path folder =
        session && is_private_folder(*session) ? *session / "graftd" : temporary_runtime_folder();
    if (::mkdir(folder.c_str(), S_IRWXU) != 0 && errno != EEXIST) {
        return std::unexpected(fmt::format("cannot make {}: {}; set server.control-socket", folder.string(),
                                           last_error().message()));
    }
    if (!is_private_folder(folder)) {
        return std::unexpected(fmt::format(
            "{} is not a folder that only this user can open: remove it, or set server.control-socket",
            folder.string()));
    }
    return folder / socket_name;
}

std::vector<fs::path> control_socket_candidates() {
    std::vector<fs::path> sockets;
    if (const auto folder = service_folder_from("RUNTIME_DIRECTORY"))
        sockets.push_back(*folder / socket_name);
    if (const auto folder = folder_from("XDG_RUNTIME_DIR"))
        sockets.push_back(*folder / "graftd" / socket_name);
    // Anyone can make a folder of that name, and would then be sent our zones.
    if (const fs::path folder = temporary_runtime_folder(); is_private_folder(folder)) {
        sockets.push_back(folder / socket_name);
    }
    sockets.push_back(fs::path{system_runtime_folder} / socket_name);
    return sockets;
}

std::expected<Descriptor, std::string> lock_state_folder(const fs::path& folder) {
    const auto unusable = [&](std::error_code error) {
        return std::unexpected(
            fmt::format("cannot use the state folder {}: {}; set server.state-dir to one that this user owns",
                        folder.string(), error.message()));
    };
    std::error_code error;
    if (fs::create_directories(folder, error)) fs::permissions(folder, fs::perms::owner_all, error);
    if (error) return unusable(error);

    Descriptor lock{::open((folder / "lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR)};
    if (!lock) return unusable(last_error());
    if (::flock(lock.get(), LOCK_EX | LOCK_NB) == 0) return lock;
    if (errno != EWOULDBLOCK) return unusable(last_error());
    return std::unexpected(fmt::format(
        "the state folder {} is in use by another graftd: stop that one, or set another server.state-dir",
        folder.string()));
}

}  // namespace graftd::daemon
