#include "dns/resolver/random.hpp"

#include <sys/random.h>

#include <cerrno>
#include <system_error>

namespace graftd::dns {

void fill_with_random(std::span<std::byte> bytes) {
    while (!bytes.empty()) {
        const ssize_t size = getrandom(bytes.data(), bytes.size(), 0);
        if (size < 0 && errno != EINTR) throw std::system_error{errno, std::generic_category(), "getrandom"};
        if (size > 0) bytes = bytes.subspan(size);
    }
}

void Random::refill() {
    source_(std::as_writable_bytes(std::span{pool_}));
    used_ = 0;
}

}  // namespace graftd::dns
