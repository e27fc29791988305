// Numbers, durations and keywords.
#pragma once

#include <charconv>
#include <cstdint>
#include <optional>
#include <string_view>

#include "dns/wire/bytes.hpp"

namespace graftd::dns {

[[nodiscard]] constexpr bool is_digit(char character) noexcept {
    return character >= '0' && character <= '9';
}

// All of `text`, as a number that fits in an Integer.
template <class Integer>
[[nodiscard]] std::optional<Integer> parse_number(std::string_view text, int base = 10) noexcept {
    Integer number{};
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number, base);
    if (error != std::errc{} || end != text.end()) return std::nullopt;
    return number;
}

// Seconds, from "90" or from numbers with the units w, d, h, m and s in any case, such as "1h30m".
[[nodiscard]] std::optional<std::uint32_t> parse_duration(std::string_view text) noexcept;

// Whether they are the same but for case.
[[nodiscard]] inline bool is_keyword(std::string_view text, std::string_view keyword) noexcept {
    return text.size() == keyword.size() && equal_ignoring_case(as_bytes(text), as_bytes(keyword));
}

// Removes and returns what precedes the first `separator`, which is dropped; or else all of `text`.
[[nodiscard]] std::string_view take_until(std::string_view& text, char separator) noexcept;

}  // namespace graftd::dns
