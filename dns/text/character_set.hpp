// For searches that run on every line of a file: find_first_of() calls memchr() for each character.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace graftd::dns {

class CharacterSet {
public:
    constexpr explicit CharacterSet(std::string_view members) noexcept {
        for (const char member : members) has_[static_cast<std::uint8_t>(member)] = true;
    }

    [[nodiscard]] constexpr bool contains(char character) const noexcept {
        return has_[static_cast<std::uint8_t>(character)];
    }
    // Whether the text has any of them.
    [[nodiscard]] constexpr bool meets(std::string_view text) const noexcept {
        bool does = false;
        for (const char character : text) does |= contains(character);
        return does;
    }

private:
    std::array<bool, 256> has_{};
};

}  // namespace graftd::dns
