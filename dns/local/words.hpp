#pragma once

#include <algorithm>
#include <string_view>

namespace graftd::dns {

// Removes and returns the first run of characters that are not blank. It is empty if there is none.
[[nodiscard]] inline std::string_view take_field(std::string_view& text) noexcept {
    constexpr std::string_view blanks = " \t\v\f";
    text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
    const std::string_view word = text.substr(0, text.find_first_of(blanks));
    text.remove_prefix(word.size());
    return word;
}

[[nodiscard]] constexpr bool is_letter_digit_or_hyphen(char character) noexcept {
    return (character >= 'a' && character <= 'z') || (character >= 'A' && character <= 'Z') ||
           (character >= '0' && character <= '9') || character == '-';
}

}  // namespace graftd::dns
