#include "daemon/control/channel.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <algorithm>

namespace graftd::daemon::control {
namespace {

namespace fs = std::filesystem;

constexpr int backlog = 128;
constexpr std::string_view timed_out = "the time allowed ran out";

using AddressCall = int (*)(int, const sockaddr*, socklen_t);

// A long path is reached through a descriptor of its folder.
std::expected<Descriptor, std::error_code> open_at(const fs::path& path, AddressCall bind_or_connect) {
    sockaddr_un address{.sun_family = AF_UNIX};
    std::string name = path.string();
    Descriptor folder;
    if (name.size() >= sizeof address.sun_path && path.has_parent_path()) {
        folder = Descriptor{::open(path.parent_path().c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC)};
        if (!folder) return std::unexpected(last_error());
        name = "/proc/self/fd/" + std::to_string(folder.get()) + '/' + path.filename().string();
    }
    if (name.size() >= sizeof address.sun_path) {
        return std::unexpected(std::make_error_code(std::errc::filename_too_long));
    }
    std::ranges::copy(name, address.sun_path);

    // On Linux the file that bind() makes takes its mode from the socket.
    Descriptor socket{::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
    if (!socket || ::fchmod(socket.get(), S_IRUSR | S_IWUSR) != 0 ||
        bind_or_connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
        return std::unexpected(last_error());
    }
    return socket;
}

}  // namespace

std::expected<Descriptor, std::error_code> listen_at(const fs::path& path) {
    auto socket = open_at(path, ::bind);
    if (socket && ::listen(socket->get(), backlog) != 0) return std::unexpected(last_error());
    return socket;
}

std::expected<Descriptor, std::error_code> connect_to(const fs::path& path) {
    return open_at(path, ::connect);
}

bool Channel::wait_for(short event) const noexcept {
    const auto allowed =
        std::chrono::ceil<std::chrono::milliseconds>(std::min(silence_, deadline_ - steady_now()));
    pollfd watched{.fd = socket_, .events = event};
    return allowed.count() > 0 && ::poll(&watched, 1, static_cast<int>(allowed.count())) != 0;
}

std::expected<std::size_t, std::string> Channel::read(std::span<char> into) const {
    while (wait_for(POLLIN)) {
        const ssize_t size = ::recv(socket_, into.data(), into.size(), 0);
        if (size > 0) return size;
        if (size == 0 || !would_block()) return std::unexpected("the connection ended");
    }
    return std::unexpected(std::string{timed_out});
}

std::expected<void, std::string> Channel::write(std::string_view bytes) const {
    while (!bytes.empty()) {
        const ssize_t size = ::send(socket_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
        if (size >= 0) {
            bytes.remove_prefix(size);
        } else if (!would_block()) {
            return std::unexpected("the connection ended");
        } else if (!wait_for(POLLOUT)) {
            return std::unexpected(std::string{timed_out});
        }
    }
    return {};
}

Input Channel::input() const {
    return Input{[channel = *this](std::span<char> into) { return channel.read(into); }};
}

}  // namespace graftd::daemon::control
