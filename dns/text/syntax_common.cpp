// Numbers, names, addresses, strings and encoded bytes.
#include <algorithm>

#include "dns/text/syntax.hpp"

namespace graftd::dns::syntax {
namespace {

template <std::size_t Size>
void print_number(FieldPrinter& out) {
    out.number(out.take_number(Size));
}

void parse_seconds(FieldParser& in) {
    const std::string_view text = in.take();
    const auto seconds = parse_duration(text);
    if (!seconds) in.reject(text, "seconds, or a time with units as in 1h30m");
    append_u32(in.out(), seconds.value_or(0));
}

void parse_string(FieldParser& in) {
    const std::size_t start = in.begin_counted();
    in.put_unescaped(in.take());
    in.end_counted(start);
}

void print_string(FieldPrinter& out) {
    out.word(quoted_string(out.take_counted()));
}

void parse_optional_string(FieldParser& in) {
    if (!in.at_end()) parse_string(in);
}

void parse_strings(FieldParser& in) {
    parse_string(in);
    while (!in.at_end()) parse_string(in);
}

void print_strings(FieldPrinter& out) {
    while (!out.at_end()) print_string(out);
}

// RFC 8659 section 4.1.
bool is_caa_tag(std::string_view text) noexcept {
    return !text.empty() && std::ranges::all_of(text, [](char character) {
        return is_digit(character) || (fold_case(character) >= 'a' && fold_case(character) <= 'z');
    });
}

void parse_caa_tag(FieldParser& in) {
    if (!in.at_end() && !is_caa_tag(in.peek().text)) in.reject(in.take(), "letters and digits");
    parse_string(in);
}

template <Encoding Kind>
void parse_encoded(FieldParser& in) {
    const std::size_t start = in.out().size();
    in.put_encoded_rest(Kind);
    if (in.out().size() == start) in.fail("is missing");
}

template <Encoding Kind>
void print_encoded(FieldPrinter& out) {
    out.word(encode(Kind, out.take_rest()));
}

}  // namespace

const FieldSyntax u8{[](FieldParser& in) { in.put_u8(in.number<std::uint8_t>()); }, print_number<1>};
const FieldSyntax u16{[](FieldParser& in) { append_u16(in.out(), in.number<std::uint16_t>()); },
                      print_number<2>};
const FieldSyntax u32{[](FieldParser& in) { append_u32(in.out(), in.number<std::uint32_t>()); },
                      print_number<4>};
const FieldSyntax duration{parse_seconds, print_number<4>};
const FieldSyntax name{[](FieldParser& in) { in.put_name(); }, [](FieldPrinter& out) { out.name(); }};
const FieldSyntax ipv4{[](FieldParser& in) { in.put_ipv4(in.take()); },
                       [](FieldPrinter& out) { out.word(ipv4_text(out.take(ipv4_size))); }};
const FieldSyntax ipv6{[](FieldParser& in) { in.put_ipv6(in.take()); },
                       [](FieldPrinter& out) { out.word(ipv6_text(out.take(ipv6_size))); }};

const FieldSyntax string{parse_string, print_string};
const FieldSyntax optional_string{parse_optional_string, print_strings};
const FieldSyntax strings{parse_strings, print_strings};
const FieldSyntax string_rest{[](FieldParser& in) { in.put_unescaped(in.take()); },
                              [](FieldPrinter& out) { out.word(quoted_string(out.take_rest())); }};
const FieldSyntax caa_tag{parse_caa_tag, [](FieldPrinter& out) { out.word(as_text(out.take_counted())); }};

const FieldSyntax hex_rest{parse_encoded<Encoding::hex>, print_encoded<Encoding::hex>};
const FieldSyntax base64_rest{parse_encoded<Encoding::base64>, print_encoded<Encoding::base64>};
const FieldSyntax optional_base64_rest{[](FieldParser& in) { in.put_encoded_rest(Encoding::base64); },
                                       print_encoded<Encoding::base64>};

}  // namespace graftd::dns::syntax
