#pragma once

#include <cstddef>
#include <cstdint>

namespace graftd::dns {

inline constexpr std::size_t max_views = 256;
inline constexpr std::size_t max_view_name_size = 32;

// A view keeps its number through reloads. That of one which has gone is the last to be given out again.
enum class ViewId : std::uint16_t {
    top_level,
    unfiltered,  // for graftd's own look-ups: the top level, without its lists, filter and DNS64
    first_named,
    end = first_named + 2 * max_views,
};

}  // namespace graftd::dns
