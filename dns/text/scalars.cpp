#include "dns/text/scalars.hpp"

#include <algorithm>
#include <limits>

namespace graftd::dns {
namespace {

std::optional<std::uint64_t> seconds_in(char unit) noexcept {
    switch (fold_case(unit)) {
        case 's': return 1;
        case 'm': return 60;
        case 'h': return 60 * 60;
        case 'd': return 24 * 60 * 60;
        case 'w': return 7 * 24 * 60 * 60;
        default: return std::nullopt;
    }
}

}  // namespace

std::optional<std::uint32_t> parse_duration(std::string_view text) noexcept {
    if (text.empty() || is_digit(text.back())) return parse_number<std::uint32_t>(text);

    std::uint64_t total = 0;
    while (!text.empty()) {
        const std::size_t digits = std::ranges::find_if_not(text, is_digit) - text.begin();
        const auto count = parse_number<std::uint32_t>(text.substr(0, digits));
        const auto unit = seconds_in(text[digits]);
        if (!count || !unit) return std::nullopt;
        total += *count * *unit;
        if (total > std::numeric_limits<std::uint32_t>::max()) return std::nullopt;
        text.remove_prefix(digits + 1);
    }
    return static_cast<std::uint32_t>(total);
}

std::string_view take_until(std::string_view& text, char separator) noexcept {
    const std::string_view taken = text.substr(0, text.find(separator));
    text.remove_prefix(std::min(taken.size() + 1, text.size()));
    return taken;
}

}  // namespace graftd::dns
