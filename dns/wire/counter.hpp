#pragma once

#include <atomic>
#include <cstdint>

namespace graftd::dns {

// A number that one thread changes and any may read. With one writer it needs no locked instruction.
class Counter {
public:
    void add(std::uint64_t amount = 1) noexcept { set(value() + amount); }
    void set(std::uint64_t value) noexcept { value_.store(value, std::memory_order_relaxed); }
    [[nodiscard]] std::uint64_t value() const noexcept { return value_.load(std::memory_order_relaxed); }

private:
    std::atomic<std::uint64_t> value_ = 0;
};

}  // namespace graftd::dns
