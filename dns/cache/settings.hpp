#pragma once

#include <cstddef>
#include <cstdint>

namespace graftd::dns {

struct CacheSettings {
    static constexpr std::size_t min_size = std::size_t{1} << 20;
    static constexpr std::uint32_t longest_ttl = 604800;  // RFC 8767 section 4

    std::size_t size = std::size_t{256} << 20;
    std::uint32_t min_ttl = 0;
    std::uint32_t max_ttl = 86400;
    bool serve_stale = true;
    bool prefetch = true;
    bool rotate = true;

    bool operator==(const CacheSettings&) const = default;
};

}  // namespace graftd::dns
