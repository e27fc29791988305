#include "dns/text/characters.hpp"

#include <algorithm>
#include <bit>

#include "dns/wire/bytes.hpp"

namespace graftd::dns {
namespace {

bool is_printable_ascii(std::uint8_t byte) noexcept {
    return byte >= ' ' && byte <= '~';
}

// Each leading byte has as many followers as it announces, which text in a code page seldom has.
bool looks_like_utf8(Bytes text) noexcept {
    constexpr int max_sequence = 4;
    int followers = 0;
    for (const std::uint8_t byte : text) {
        const int ones = std::countl_one(byte);
        if ((ones == 1) != (followers > 0) || ones > max_sequence) return false;
        followers = ones == 1 ? followers - 1 : std::max(ones - 1, 0);
    }
    return followers == 0;
}

}  // namespace

std::optional<std::string_view> find_suspect_character(Tokens tokens) noexcept {
    for (const Token& token : tokens) {
        const Bytes text = as_bytes(token.text);
        if (std::ranges::all_of(text, [](std::uint8_t byte) { return is_printable_ascii(byte); })) continue;
        if (!looks_like_utf8(text)) return "some text is not UTF-8, and its bytes are taken as they are";
        if (token.quoted) continue;
        if (token.text.contains("\xc2\xa0"))
            return "there is a no-break space, which does not separate fields";
        return "there is a character outside printable ASCII, taken as it is; an international name needs "
               "its xn-- form";
    }
    return std::nullopt;
}

}  // namespace graftd::dns
