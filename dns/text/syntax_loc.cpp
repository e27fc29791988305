// A place on the earth (RFC 1876).
#include <fmt/core.h>

#include <cstdlib>

#include "dns/text/syntax.hpp"

namespace graftd::dns::syntax {
namespace {

// Angles are thousandths of a second of arc, and lengths are centimetres.
constexpr std::int64_t arc_second = 1000;
constexpr std::int64_t arc_minute = 60 * arc_second;
constexpr std::int64_t degree = 60 * arc_minute;
constexpr std::int64_t zero_angle = std::int64_t{1} << 31;
constexpr std::int64_t metre = 100;
constexpr std::int64_t zero_altitude = 100'000 * metre;
constexpr std::int64_t max_altitude = std::numeric_limits<std::uint32_t>::max() - zero_altitude;
constexpr std::int64_t max_extent = 90'000'000 * metre;

struct Axis {
    std::string_view label;
    std::string_view positive;
    std::string_view negative;
    std::uint32_t max_degrees;
};

constexpr Axis latitude{"latitude", "N", "S", 90};
constexpr Axis longitude{"longitude", "E", "W", 180};

// A decimal number, counted in parts of which `scale`, a power of ten, make one.
std::optional<std::int64_t> parse_decimal(std::string_view text, std::int64_t scale) noexcept {
    const std::string_view digits = take_until(text, '.');
    const auto whole = digits.empty() && !text.empty() ? 0 : parse_number<std::uint32_t>(digits);
    if (!whole) return std::nullopt;
    std::int64_t value = *whole * scale;
    for (const char digit : text) {
        scale /= 10;
        if (!is_digit(digit) || scale == 0) return std::nullopt;
        value += (digit - '0') * scale;
    }
    return value;
}

std::uint32_t take_angle(FieldParser& in, const Axis& axis) {
    const auto number_follows = [&] {
        return !in.at_end() && in.peek().text.find_first_of("0123456789.") == 0;
    };
    in.begin_field(axis.label);
    std::int64_t angle = in.number(axis.max_degrees) * degree;
    if (number_follows()) angle += in.number<std::uint32_t>(59) * arc_minute;
    if (number_follows()) {
        const std::string_view text = in.take();
        const std::int64_t seconds = parse_decimal(text, arc_second).value_or(arc_minute);
        if (seconds >= arc_minute) in.reject(text, "seconds from 0 to 59.999");
        angle += seconds;
    }
    if (angle > axis.max_degrees * degree) in.fail(fmt::format("is over {} degrees", axis.max_degrees));

    const std::string_view side = in.take();
    if (is_keyword(side, axis.negative)) return static_cast<std::uint32_t>(zero_angle - angle);
    if (!is_keyword(side, axis.positive))
        in.reject(side, fmt::format("{} or {}", axis.positive, axis.negative));
    return static_cast<std::uint32_t>(zero_angle + angle);
}

std::string length_text(std::int64_t length) {
    return fmt::format("{}{}.{:02}m", length < 0 ? "-" : "", std::abs(length) / metre,
                       std::abs(length) % metre);
}

std::int64_t take_length(FieldParser& in, std::int64_t min, std::int64_t max) {
    const std::string_view text = in.take();
    std::string_view digits = text;
    if (digits.ends_with('m')) digits.remove_suffix(1);
    if (digits.starts_with('-') || digits.starts_with('+')) digits.remove_prefix(1);
    auto length = parse_decimal(digits, metre);
    if (length && text.starts_with('-')) length = -*length;
    if (length && *length >= min && *length <= max) return *length;
    in.reject(text, fmt::format("a length from {} to {}", length_text(min), length_text(max)));
    return 0;
}

// An extent is kept as one digit and a power of ten, in four bits each.
unsigned pack_extent(std::int64_t length) noexcept {
    unsigned exponent = 0;
    for (; length >= 10; length /= 10) ++exponent;
    return static_cast<unsigned>(length) << 4 | exponent;
}

std::int64_t unpack_extent(unsigned packed) noexcept {
    std::int64_t length = packed >> 4;
    for (unsigned exponent = packed & 0xf; exponent > 0; --exponent) length *= 10;
    return length;
}

void parse_location(FieldParser& in) {
    const std::uint32_t north = take_angle(in, latitude);
    const std::uint32_t east = take_angle(in, longitude);
    in.begin_field("altitude");
    const std::int64_t altitude = take_length(in, -zero_altitude, max_altitude);

    in.put_u8(0);  // the version
    in.begin_field("size or precision");
    for (const std::int64_t usual : {1 * metre, 10'000 * metre, 10 * metre}) {
        in.put_u8(pack_extent(in.at_end() ? usual : take_length(in, 0, max_extent)));
    }
    append_u32(in.out(), north);
    append_u32(in.out(), east);
    append_u32(in.out(), static_cast<std::uint32_t>(zero_altitude + altitude));
}

void print_angle(FieldPrinter& out, const Axis& axis) {
    const std::int64_t angle = out.take_number(4) - zero_angle;
    const std::int64_t size = std::abs(angle);
    out.word(fmt::format("{} {} {}.{:03} {}", size / degree, size % degree / arc_minute,
                         size % arc_minute / arc_second, size % arc_second,
                         angle < 0 ? axis.negative : axis.positive));
}

void print_location(FieldPrinter& out) {
    out.take(1);  // the version
    const Bytes extents = out.take(3);
    print_angle(out, latitude);
    print_angle(out, longitude);
    out.word(length_text(out.take_number(4) - zero_altitude));
    for (const std::uint8_t extent : extents) out.word(length_text(unpack_extent(extent)));
}

}  // namespace

const FieldSyntax location{parse_location, print_location};

}  // namespace graftd::dns::syntax
