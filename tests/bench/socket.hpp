// What the floor and the load generator both need of a socket. Each program has one thread.
#pragma once

#include <arpa/inet.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <system_error>
#include <utility>

namespace graftd::bench {

// The most messages that one system call moves.
inline constexpr std::size_t batch_size = 64;

// Passes on the result of a system call that must not fail.
template <typename Result>
Result checked(Result result, const char* call) {
    if (result < 0) throw std::system_error{errno, std::generic_category(), call};
    return result;
}

[[nodiscard]] inline sockaddr_in socket_address(std::uint32_t host, std::uint16_t port) noexcept {
    return {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(host)}};
}

// An IPv4 socket with buffers deep enough to lose nothing of a burst.
class Socket {
public:
    explicit Socket(int type) : descriptor_{checked(::socket(AF_INET, type, 0), "socket")} {
        constexpr int buffer_size = 4 << 20;
        set(SOL_SOCKET, SO_RCVBUF, buffer_size);
        set(SOL_SOCKET, SO_SNDBUF, buffer_size);
    }
    Socket(Socket&& other) noexcept : descriptor_{std::exchange(other.descriptor_, -1)} {}
    ~Socket() {
        if (descriptor_ >= 0) ::close(descriptor_);
    }

    [[nodiscard]] int descriptor() const noexcept { return descriptor_; }

    void set(int level, int option, int value) const {
        checked(::setsockopt(descriptor_, level, option, &value, sizeof value), "setsockopt");
    }
    void bind(const sockaddr_in& address) const {
        checked(::bind(descriptor_, reinterpret_cast<const sockaddr*>(&address), sizeof address), "bind");
    }
    void connect(const sockaddr_in& address) const {
        checked(::connect(descriptor_, reinterpret_cast<const sockaddr*>(&address), sizeof address),
                "connect");
    }

private:
    int descriptor_;
};

}  // namespace graftd::bench
