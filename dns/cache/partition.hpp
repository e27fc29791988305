// The parts of the cache. Views with the same routes have the same one.
//
// The top level's keys have no prefix. Any other part's lie under a capital V, which no name's key holds, and
// the part's number.
#pragma once

#include <array>
#include <utility>

#include "dns/wire/bytes.hpp"

namespace graftd::dns {

enum class Partition : std::uint64_t { top_level = 0 };

class PartitionPrefix {
public:
    static constexpr std::uint8_t mark = 'V';
    static constexpr std::size_t max_size = 1 + sizeof(Partition);

    explicit PartitionPrefix(Partition partition) noexcept
        : size_{partition == Partition::top_level ? 0 : max_size} {
        store_u32(&bytes_[1], static_cast<std::uint32_t>(std::to_underlying(partition) >> 32));
        store_u32(&bytes_[1 + sizeof(std::uint32_t)],
                  static_cast<std::uint32_t>(std::to_underlying(partition)));
    }

    [[nodiscard]] Bytes bytes() const noexcept { return {bytes_.data(), size_}; }

private:
    std::array<std::uint8_t, max_size> bytes_{mark};
    std::size_t size_;
};

}  // namespace graftd::dns
