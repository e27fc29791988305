#include "dns/text/characters.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#include "dns/wire/bytes.hpp"

namespace graftd::dns {
namespace {

// Eight bytes at a step, since nearly all text is.
bool is_printable_ascii(Bytes text) noexcept {
    constexpr std::uint64_t each_byte = 0x0101010101010101;
    std::uint64_t word = 0;
    if (text.size() < sizeof word)
        return std::ranges::all_of(text, [](std::uint8_t byte) { return byte >= ' ' && byte <= '~'; });
    std::uint64_t top_bits = 0;
    for (std::size_t start = 0; start < text.size(); start += sizeof word) {
        std::memcpy(&word, &text[std::min(start, text.size() - sizeof word)], sizeof word);
        // A byte below a space borrows, and one above a tilde has or gets the top bit.
        top_bits |= (word - ' ' * each_byte) | word | (word + each_byte);
    }
    return (top_bits & 0x80 * each_byte) == 0;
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
        if (is_printable_ascii(text)) continue;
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
