// The range and the templates of BIND's $GENERATE directive.
#pragma once

#include <cstdint>

#include "dns/text/error.hpp"

namespace graftd::dns {

struct GenerateRange {
    std::int64_t start = 0;
    std::int64_t stop = 0;  // inclusive
    std::int64_t step = 1;

    // "START-STOP" or "START-STOP/STEP".
    [[nodiscard]] static OrCause<GenerateRange> parse(std::string_view text);
    [[nodiscard]] std::uint64_t count() const noexcept { return (stop - start) / step + 1; }
};

// Replaces `out` with `pattern`, where each "$" or "${OFFSET,WIDTH,BASE}" stands for `value`.
[[nodiscard]] OrCause<> expand_template(std::string_view pattern, std::int64_t value, std::string& out);

}  // namespace graftd::dns
