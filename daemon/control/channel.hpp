// Unix-domain sockets for the control protocol. A path may be longer than a socket address holds.
#pragma once

#include <chrono>
#include <filesystem>
#include <optional>

#include "daemon/control/protocol.hpp"
#include "daemon/system/clock.hpp"
#include "daemon/system/descriptor.hpp"

namespace graftd::daemon::control {

// Both give non-blocking sockets. The one that listens is closed to other users from the start.
[[nodiscard]] std::expected<Descriptor, std::error_code> listen_at(const std::filesystem::path& path);
[[nodiscard]] std::expected<Descriptor, std::error_code> connect_to(const std::filesystem::path& path);

// How long a peer may keep us waiting.
struct Patience {
    Duration silence;
    Duration total;
};

// Blocking reads and writes on a borrowed socket, each bounded in time.
class Channel {
public:
    Channel(int socket, Patience patience) noexcept
        : socket_{socket}, silence_{patience.silence}, deadline_{steady_now() + patience.total} {}

    [[nodiscard]] std::expected<std::size_t, std::string> read(std::span<char> into) const;
    [[nodiscard]] std::expected<void, std::string> write(std::string_view bytes) const;
    [[nodiscard]] Input input() const;

private:
    [[nodiscard]] bool wait_for(short event) const noexcept;

    int socket_;
    Duration silence_;
    Instant deadline_;
};

}  // namespace graftd::daemon::control
