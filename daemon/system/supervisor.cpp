#include "daemon/system/supervisor.hpp"

#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <charconv>
#include <cstdlib>

#include "daemon/system/log.hpp"

namespace graftd::daemon::supervisor {
namespace {

constexpr int first_passed_descriptor = 3;
constexpr int max_passed_descriptors = 1024;

std::string_view variable(const char* name) noexcept {
    const char* const value = std::getenv(name);
    return value == nullptr ? "" : value;
}

std::optional<std::int64_t> number_in(const char* name) noexcept {
    const std::string_view text = variable(name);
    std::int64_t number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    if (error != std::errc{} || end != text.end() || number <= 0) return std::nullopt;
    return number;
}

std::error_code send_datagram(std::string_view path, std::string_view message) noexcept {
    sockaddr_un address{.sun_family = AF_UNIX};
    if (path.size() > sizeof address.sun_path) return std::make_error_code(std::errc::filename_too_long);
    path.copy(address.sun_path, path.size());
    if (path.starts_with('@')) address.sun_path[0] = '\0';  // an abstract name

    const Descriptor socket{::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
    if (!socket) return last_error();
    // A manager that is busy starting other services must still hear that this one is ready.
    const timeval patience{.tv_sec = 5};
    ::setsockopt(socket.get(), SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + path.size());
    const bool sent = ::sendto(socket.get(), message.data(), message.size(), MSG_NOSIGNAL,
                               reinterpret_cast<const sockaddr*>(&address), size) >= 0;
    return sent ? std::error_code{} : last_error();
}

}  // namespace

std::vector<Descriptor> take_sockets() {
    if (number_in("LISTEN_PID") != ::getpid()) return {};
    const auto count = std::min<std::int64_t>(number_in("LISTEN_FDS").value_or(0), max_passed_descriptors);
    ::unsetenv("LISTEN_PID");

    std::vector<Descriptor> sockets;
    sockets.reserve(count);
    for (int i = 0; i < count; ++i) sockets.emplace_back(first_passed_descriptor + i);
    return sockets;
}

void notify(std::string_view state) {
    const std::string_view path = variable("NOTIFY_SOCKET");
    if (path.empty()) return;
    if (const auto error = send_datagram(path, state)) {
        log::warning("cannot reach the service manager at {}: {}", path, error.message());
    }
}

std::optional<Duration> watchdog_timeout() {
    const auto microseconds = number_in("WATCHDOG_USEC");
    if (!microseconds || number_in("WATCHDOG_PID").value_or(::getpid()) != ::getpid()) return std::nullopt;
    return std::chrono::microseconds{*microseconds};
}

bool logs_to_journal() {
    struct stat status{};
    return ::fstat(STDERR_FILENO, &status) == 0 &&
           variable("JOURNAL_STREAM") == fmt::format("{}:{}", status.st_dev, status.st_ino);
}

}  // namespace graftd::daemon::supervisor
