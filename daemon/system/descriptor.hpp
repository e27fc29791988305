// Ownership of a file descriptor, and the failures of system calls.
#pragma once

#include <unistd.h>

#include <cerrno>
#include <string>
#include <system_error>
#include <utility>

namespace graftd::daemon {

class Descriptor {
public:
    Descriptor() noexcept = default;
    // Takes what a system call returned: a negative number makes an empty Descriptor.
    explicit Descriptor(int number) noexcept : number_{number} {}
    Descriptor(Descriptor&& other) noexcept : number_{other.release()} {}
    Descriptor& operator=(Descriptor&& other) noexcept {
        std::swap(number_, other.number_);
        return *this;
    }
    ~Descriptor() {
        if (*this) ::close(number_);
    }

    explicit operator bool() const noexcept { return number_ >= 0; }
    [[nodiscard]] int get() const noexcept { return number_; }
    [[nodiscard]] int release() noexcept { return std::exchange(number_, -1); }

private:
    int number_ = -1;
};

[[nodiscard]] inline std::error_code last_error() noexcept {
    return {errno, std::generic_category()};
}

// Whether a non-blocking call failed only because it has nothing to do yet.
[[nodiscard]] inline bool would_block() noexcept {
    return errno == EAGAIN || errno == EINTR;
}

// Whether a call failed for want of our own descriptors, ports or memory.
[[nodiscard]] inline bool is_shortage(std::error_code error) noexcept {
    const int code = error.value();
    return code == EMFILE || code == ENFILE || code == ENOBUFS || code == ENOMEM || code == EAGAIN ||
           code == ENOSPC;
}

}  // namespace graftd::daemon
