// The parameters of SVCB and HTTPS records (RFC 9460).
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <boost/container/small_vector.hpp>

#include "dns/text/syntax.hpp"

namespace graftd::dns::syntax {
namespace {

enum Key : std::uint16_t { mandatory, alpn, no_default_alpn, port, ipv4hint, ech, ipv6hint, dohpath, ohttp };

constexpr auto key_names = std::to_array<std::string_view>(
    {"mandatory", "alpn", "no-default-alpn", "port", "ipv4hint", "ech", "ipv6hint", "dohpath", "ohttp"});
constexpr std::string_view generic_prefix = "key";

struct Parameter {
    std::uint16_t key = 0;
    bool is_generic = false;  // written as keyNNN, so that the value is given as its bytes
    std::string_view value;
};

using Keys = boost::container::small_vector<std::uint16_t, key_names.size()>;

std::uint16_t parse_key(FieldParser& in, std::string_view text) {
    const auto* const named = std::ranges::find(key_names, text);
    if (named != key_names.end()) return static_cast<std::uint16_t>(named - key_names.begin());
    if (text.starts_with(generic_prefix)) {
        if (const auto key = parse_number<std::uint16_t>(text.substr(generic_prefix.size()))) return *key;
    }
    in.reject(text, "a known key, or key0 to key65535");
    return 0;
}

// Keys newer than RFC 9460 go by number, which every reader knows.
std::string key_text(std::uint32_t key) {
    return key <= ipv6hint ? std::string{key_names[key]} : fmt::format("{}{}", generic_prefix, key);
}

Parameter take_parameter(FieldParser& in) {
    const std::string_view text = in.take();
    std::string_view value = text;
    const std::string_view key = take_until(value, '=');
    const bool awaits_value = value.empty() && text.ends_with('=');
    if (awaits_value && !in.at_end() && in.peek().quoted && !in.peek().spaced) value = in.take();
    return {parse_key(in, key), key.starts_with(generic_prefix), value};
}

template <class Visit>
void for_each_item(std::string_view list, Visit visit) {
    for (bool more = true; more;) {
        more = list.contains(',');
        visit(take_until(list, ','));
    }
}

void put_keys(FieldParser& in, std::string_view list) {
    Keys keys;
    for_each_item(list, [&](std::string_view item) { keys.push_back(parse_key(in, item)); });
    std::ranges::sort(keys);
    for (const std::uint16_t key : keys) append_u16(in.out(), key);
}

// A comma or a backslash within an item has a second level of escaping (appendix A.1).
void put_protocols(FieldParser& in, std::string_view list) {
    std::size_t start = in.begin_counted();
    for (std::size_t at = 0; at < list.size(); ++at) {
        if (list[at] == ',') {
            in.end_counted(start);
            start = in.begin_counted();
            continue;
        }
        if (list[at] == '\\') ++at;
        if (at == list.size()) return in.reject(list, "a list of protocols");
        in.put_u8(list[at]);
    }
    in.end_counted(start);
}

void put_value(FieldParser& in, const Parameter& parameter) {
    Buffer& out = in.out();
    const std::size_t start = out.size();
    in.put_unescaped(parameter.value);
    if (parameter.is_generic || parameter.key == no_default_alpn || parameter.key > ipv6hint) return;

    constexpr std::size_t usual_size = 256;
    const boost::container::small_vector<std::uint8_t, usual_size> plain(out.data() + start,
                                                                         out.data() + out.size());
    const std::string_view text = as_text({plain.data(), plain.size()});
    out.resize(start);
    switch (parameter.key) {
        case mandatory: put_keys(in, text); break;
        case alpn: put_protocols(in, text); break;
        case port: append_u16(out, in.number_in<std::uint16_t>(text)); break;
        case ipv4hint: for_each_item(text, [&](std::string_view item) { in.put_ipv4(item); }); break;
        case ipv6hint: for_each_item(text, [&](std::string_view item) { in.put_ipv6(item); }); break;
        default: in.put_encoded(Encoding::base64, text);
    }
}

bool is_protocol_list(Bytes value) noexcept {
    std::size_t at = 0;
    while (at < value.size() && value[at] != 0) at += value[at] + 1U;
    return !value.empty() && at == value.size();
}

// Section 8: each is listed once, in order, and is present; "mandatory" itself is not listed.
bool is_mandatory_list(Bytes value, const Keys& present) noexcept {
    std::uint16_t previous = mandatory;
    for (std::size_t at = 0; at + 1 < value.size(); at += 2) {
        const std::uint16_t key = load_u16(&value[at]);
        if (key <= previous || !std::ranges::binary_search(present, key)) return false;
        previous = key;
    }
    return !value.empty() && value.size() % 2 == 0;
}

// What the value should have been, if it is wrong.
std::optional<std::string_view> check_value(std::uint16_t key, Bytes value, const Keys& present) {
    const auto unless = [](bool valid, std::string_view expected) {
        return valid ? std::nullopt : std::optional{expected};
    };
    switch (key) {
        case mandatory:
            return unless(is_mandatory_list(value, present), "a list of other keys of the record, once each");
        case alpn: return unless(is_protocol_list(value), "a list of protocols, none of them empty");
        case no_default_alpn:
            return unless(value.empty() && std::ranges::binary_search(present, alpn), "no value, and alpn");
        case port: return unless(value.size() == 2, "two bytes");
        case ipv4hint: return unless(!value.empty() && value.size() % ipv4_size == 0, "IPv4 addresses");
        case ipv6hint: return unless(!value.empty() && value.size() % ipv6_size == 0, "IPv6 addresses");
        case dohpath:  // RFC 9461 section 5
            return unless(as_text(value).starts_with('/') && as_text(value).contains("dns"),
                          "a path with a dns variable, such as /dns-query{?dns}");
        default: return std::nullopt;
    }
}

void parse_parameters(FieldParser& in) {
    boost::container::small_vector<Parameter, key_names.size()> parameters;
    while (!in.at_end()) parameters.push_back(take_parameter(in));
    std::ranges::sort(parameters, {}, &Parameter::key);

    Keys present;
    for (const Parameter& parameter : parameters) present.push_back(parameter.key);
    if (const auto twice = std::ranges::adjacent_find(present); twice != present.end()) {
        in.fail(key_text(*twice) + " is given twice");
    }

    Buffer& out = in.out();
    for (const Parameter& parameter : parameters) {
        append_u16(out, parameter.key);
        append_u16(out, 0);
        const std::size_t start = out.size();
        put_value(in, parameter);
        store_u16(&out[start - 2], out.size() - start);
        if (const auto expected = check_value(parameter.key, Bytes{out}.subspan(start), present)) {
            in.fail(fmt::format("{} needs {}", key_text(parameter.key), *expected));
        }
    }
}

std::string take_item(std::uint32_t key, FieldPrinter& value) {
    switch (key) {
        case mandatory: return key_text(value.take_number(2));
        case port: return std::to_string(value.take_number(2));
        case ipv4hint: return ipv4_text(value.take(ipv4_size));
        case ipv6hint: return ipv6_text(value.take(ipv6_size));
        case ech: return encode(Encoding::base64, value.take_rest());
        case alpn: break;
        default: return std::string{as_text(value.take_rest())};
    }
    std::string protocol;
    for (const char character : as_text(value.take_counted())) {
        if (character == ',' || character == '\\') protocol += '\\';
        protocol += character;
    }
    return protocol;
}

void print_parameters(FieldPrinter& out) {
    while (!out.at_end()) {
        const std::uint32_t key = out.take_number(2);
        FieldPrinter value{out.take(out.take_number(2))};
        std::string list;
        while (!value.at_end()) list.append(list.empty() ? "" : ",").append(take_item(key, value));

        if (list.empty()) {
            out.word(key_text(key) + (key == ech ? "=\"\"" : ""));
        } else {
            const bool is_free_text = key == alpn || key == no_default_alpn || key > ipv6hint;
            out.word(key_text(key) + '=' + (is_free_text ? quoted_string(as_bytes(list)) : list));
        }
    }
}

}  // namespace

const FieldSyntax service_parameters{parse_parameters, print_parameters};

}  // namespace graftd::dns::syntax
