// The story of one resolution, for `graftctl explain`.
#pragma once

#include <string>
#include <vector>

#include "dns/wire/clock.hpp"

namespace graftd::dns {

struct TraceLine {
    Duration elapsed{};  // since the resolution began
    unsigned depth = 0;  // a line belongs under the last one that is less deep
    std::string text;    // printable ASCII
};

using Trace = std::vector<TraceLine>;

}  // namespace graftd::dns
