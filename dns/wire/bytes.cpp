#include "dns/wire/bytes.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace graftd::dns {

void append(Buffer& out, Bytes bytes) {
    out.insert(out.end(), bytes.begin(), bytes.end());
}

void append_u16(Buffer& out, std::size_t value) {
    out.push_back(static_cast<std::uint8_t>(value >> 8));
    out.push_back(static_cast<std::uint8_t>(value));
}

void append_u32(Buffer& out, std::uint32_t value) {
    append_u16(out, value >> 16);
    append_u16(out, value);
}

bool equal_ignoring_case(Bytes left, Bytes right) noexcept {
    return std::ranges::equal(left, right, [](std::uint8_t one, std::uint8_t other) {
        return one == other || fold_case(one) == fold_case(other);
    });
}

std::string printable(std::string_view text) {
    std::string safe;
    for (const std::uint8_t byte : as_bytes(text)) {
        if (byte >= ' ' && byte <= '~') {
            safe += static_cast<char>(byte);
        } else {
            safe += fmt::format("\\{:03}", byte);
        }
    }
    return safe;
}

}  // namespace graftd::dns
