// Numbers that an attacker cannot guess, from the kernel, a page at a time. One for each thread.
#pragma once

#include <array>
#include <functional>
#include <limits>

#include "dns/wire/bytes.hpp"

namespace graftd::dns {

// Throws std::system_error if the kernel has nothing to give.
void fill_with_random(std::span<std::byte> bytes);

// A uniform random bit generator, as the standard library's algorithms take.
class Random {
public:
    using result_type = std::uint32_t;
    using Source = std::function<void(std::span<std::byte>)>;

    Random() = default;
    explicit Random(Source source) noexcept : source_{std::move(source)} {}

    static constexpr result_type min() noexcept { return 0; }
    static constexpr result_type max() noexcept { return std::numeric_limits<result_type>::max(); }

    result_type operator()() {
        if (used_ == pool_.size()) refill();
        return pool_[used_++];
    }

private:
    void refill();

    Source source_ = fill_with_random;
    std::array<result_type, 1024> pool_{};
    std::size_t used_ = pool_.size();
};

}  // namespace graftd::dns
