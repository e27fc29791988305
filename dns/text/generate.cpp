#include "dns/text/generate.hpp"

#include <fmt/core.h>

#include <limits>

#include "dns/text/lexer.hpp"
#include "dns/text/scalars.hpp"

namespace graftd::dns {
namespace {

constexpr std::size_t max_width = 127;

struct Modifier {
    std::int32_t offset = 0;
    std::size_t width = 0;
    char base = 'd';
};

// What stands between the braces.
std::optional<Modifier> parse_modifier(std::string_view text) noexcept {
    if (text.starts_with('+')) text.remove_prefix(1);
    const auto offset = parse_number<std::int32_t>(take_until(text, ','));
    const auto width = text.empty() ? 0 : parse_number<std::size_t>(take_until(text, ','));
    const std::string_view base = text.empty() ? "d" : text;
    if (!offset || !width || *width > max_width) return std::nullopt;
    if (base.size() != 1 || !std::string_view{"doxXnN"}.contains(base)) return std::nullopt;
    return Modifier{*offset, *width, base[0]};
}

// Hex digits as labels, the lowest first, as in ip6.arpa. The dots count towards the width.
void append_nibbles(std::string& out, std::uint32_t value, std::size_t width, std::string_view digits) {
    const std::size_t end = out.size() + width;
    const auto wants_more = [&] { return value != 0 || out.size() < end; };
    do {
        out += digits[value % 16];
        value /= 16;
        if (wants_more()) out += '.';
    } while (wants_more());
}

void append_value(std::string& out, std::int32_t value, const Modifier& modifier) {
    const auto bits = static_cast<std::uint32_t>(value);
    switch (modifier.base) {
        case 'o': out += fmt::format("{:0{}o}", bits, modifier.width); break;
        case 'x': out += fmt::format("{:0{}x}", bits, modifier.width); break;
        case 'X': out += fmt::format("{:0{}X}", bits, modifier.width); break;
        case 'n': append_nibbles(out, bits, modifier.width, "0123456789abcdef"); break;
        case 'N': append_nibbles(out, bits, modifier.width, "0123456789ABCDEF"); break;
        default: out += fmt::format("{:0{}}", value, modifier.width);
    }
}

// Consumes the modifier, if there is one, that follows a "$".
OrCause<> substitute(std::string_view& pattern, std::int64_t value, std::string& out) {
    std::optional modifier = Modifier{};
    if (pattern.starts_with('{')) {
        const std::string_view whole = pattern;
        modifier = whole.contains('}') ? parse_modifier(take_until(pattern, '}').substr(1)) : std::nullopt;
        if (!modifier) {
            return std::unexpected(
                fmt::format("bad $GENERATE modifier at {}: expected ${{OFFSET,WIDTH,BASE}}, with a width up "
                            "to {} and a base of d, o, x, X, n or N",
                            excerpt(whole), max_width));
        }
    }
    value += modifier->offset;
    if (value > std::numeric_limits<std::int32_t>::max()) {
        return std::unexpected(fmt::format("the $GENERATE offset makes {}, which is too large", value));
    }
    append_value(out, static_cast<std::int32_t>(value), *modifier);
    return {};
}

}  // namespace

OrCause<GenerateRange> GenerateRange::parse(std::string_view text) {
    std::string_view rest = text;
    const auto start = parse_number<std::int32_t>(take_until(rest, '-'));
    const auto stop = parse_number<std::int32_t>(take_until(rest, '/'));
    const auto step = text.contains('/') ? parse_number<std::int32_t>(rest) : 1;
    if (start && stop && step && *start <= *stop && *step > 0) return GenerateRange{*start, *stop, *step};
    return std::unexpected(fmt::format(
        "bad $GENERATE range {}: expected START-STOP or START-STOP/STEP, rising, from 0 to 2147483647",
        excerpt(text)));
}

OrCause<> expand_template(std::string_view pattern, std::int64_t value, std::string& out) {
    out.clear();
    while (!pattern.empty()) {
        const std::string_view pair = pattern.substr(0, 2);
        if (pair == "$$" || pair == "\\\"") {
            out += pair[1];
            pattern.remove_prefix(2);
        } else if (pair[0] == '$') {
            pattern.remove_prefix(1);
            if (auto done = substitute(pattern, value, out); !done) return done;
        } else {
            const std::string_view literal = pair[0] == '\\' ? pair : pair.substr(0, 1);
            out += literal;
            pattern.remove_prefix(literal.size());
        }
        if (out.size() > max_entry_size) {
            return std::unexpected(fmt::format("$GENERATE makes a record of over {} bytes", max_entry_size));
        }
    }
    return {};
}

}  // namespace graftd::dns
