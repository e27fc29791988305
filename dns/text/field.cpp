#include "dns/text/field.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "dns/wire/address.hpp"

namespace graftd::dns {
namespace {

std::string_view description(Encoding encoding) noexcept {
    switch (encoding) {
        case Encoding::hex: return "pairs of hex digits";
        case Encoding::base32hex: return "base32hex";
        case Encoding::base64: break;
    }
    return "base64";
}

IpAddress padded_address(Bytes bytes, std::size_t size) noexcept {
    IpAddress::Octets octets{};
    std::ranges::copy(bytes.first(std::min(bytes.size(), size)), octets.begin());
    return IpAddress{Bytes{octets}.first(size)};
}

}  // namespace

std::optional<std::uint16_t> find_mnemonic(std::span<const FieldMnemonic> mnemonics,
                                           std::string_view text) noexcept {
    for (const FieldMnemonic& mnemonic : mnemonics) {
        if (is_keyword(text, mnemonic.text)) return mnemonic.value;
    }
    return std::nullopt;
}

std::string_view FieldParser::take() {
    if (at_end()) {
        fail("is missing");
        return {};
    }
    const Token& token = rest_.front();
    rest_ = rest_.subspan(1);
    line_ = token.line;
    return token.text;
}

void FieldParser::put_name() {
    const std::string_view text = take();
    if (text == "@") {
        append(out_, origin_.wire());
    } else if (const auto name = Name::parse(text, origin_)) {
        append(out_, name->wire());
    } else {
        fail(fmt::format("{} is bad: {}", excerpt(text), to_text(name.error())));
    }
}

void FieldParser::put_ipv4(std::string_view text) {
    const auto address = IpAddress::parse(text);
    if (!address || text.contains(':')) reject(text, "an IPv4 address");
    append(out_, Bytes{address.value_or(IpAddress{}).octets()}.last(ipv4_size));
}

void FieldParser::put_ipv6(std::string_view text) {
    const auto address = IpAddress::parse(text);
    if (!address || !text.contains(':')) reject(text, "an IPv6 address");
    append(out_, address.value_or(IpAddress{}).octets());
}

void FieldParser::put_unescaped(std::string_view text) {
    constexpr std::size_t decimal_size = 3;
    while (true) {
        append(out_, as_bytes(take_until(text, '\\')));
        if (text.empty()) return;
        if (!is_digit(text[0])) {
            put_u8(text[0]);
            text.remove_prefix(1);
            continue;
        }
        const std::string_view digits = text.substr(0, decimal_size);
        const auto byte = parse_number<std::uint8_t>(digits);
        if (!byte || digits.size() < decimal_size) {
            fail(fmt::format("has a backslash before {}, which is not 000 to 255", excerpt(digits)));
        }
        put_u8(byte.value_or(0));
        text.remove_prefix(digits.size());
    }
}

void FieldParser::put_encoded(Encoding encoding, std::string_view text) {
    Decoder decoder{encoding, out_};
    if (!decoder.add(text) || !decoder.is_complete()) reject(text, description(encoding));
}

void FieldParser::put_encoded_rest(Encoding encoding) {
    Decoder decoder{encoding, out_};
    while (!at_end()) {
        const std::string_view text = take();
        if (!decoder.add(text) || (at_end() && !decoder.is_complete())) reject(text, description(encoding));
    }
}

std::size_t FieldParser::begin_counted() {
    put_u8(0);
    return out_.size();
}

void FieldParser::end_counted(std::size_t start) {
    const std::size_t size = out_.size() - start;
    if (size > std::numeric_limits<std::uint8_t>::max()) {
        fail(fmt::format("has {} bytes in one string, where 255 is the most", size));
    }
    out_[start - 1] = static_cast<std::uint8_t>(size);
}

void FieldParser::fail(std::string_view complaint) {
    if (!failed()) cause_ = fmt::format("{} {}", label_, complaint);
    rest_ = {};
}

void FieldParser::reject(std::string_view text, std::string_view expected) {
    if (!failed()) fail(fmt::format("{} is not {}", excerpt(text), expected));
}

Bytes FieldPrinter::take(std::size_t size) noexcept {
    const Bytes taken = rest_.first(std::min(size, rest_.size()));
    rest_ = rest_.subspan(taken.size());
    return taken;
}

std::uint32_t FieldPrinter::take_number(std::size_t size) noexcept {
    std::uint32_t value = 0;
    for (const std::uint8_t byte : take(size)) value = value << 8 | byte;
    return value;
}

void FieldPrinter::word(std::string_view word) {
    if (!text_.empty() && !word.empty()) text_ += ' ';
    text_ += word;
}

void FieldPrinter::name() {
    const NameView found = NameView::read(rest_).value_or(NameView{});
    take(found.size());
    word(to_text(found));
}

std::string quoted_string(Bytes bytes) {
    std::string text = "\"";
    for (const char character : as_text(bytes)) {
        if (character == '"' || character == '\\') text += '\\';
        text += character;
    }
    return printable(text) + '"';
}

std::string ipv4_text(Bytes bytes) {
    return to_text(padded_address(bytes, ipv4_size));
}

std::string ipv6_text(Bytes bytes) {
    const IpAddress address = padded_address(bytes, ipv6_size);
    return address.is_v4() ? "::ffff:" + to_text(address) : to_text(address);
}

}  // namespace graftd::dns
