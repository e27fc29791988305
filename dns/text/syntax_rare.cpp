// Fields that only one or two rare or historic types have.
#include <fmt/core.h>
#include <netdb.h>
#include <netinet/in.h>

#include <algorithm>
#include <array>
#include <utility>

#include "dns/text/syntax.hpp"
#include "dns/wire/types.hpp"

namespace graftd::dns::syntax {
namespace {

// Sets a bit of the bitmap that runs from `start` to the end of `out`, which grows as needed.
void set_bit(Buffer& out, std::size_t start, std::size_t bit) {
    out.resize(std::max(out.size(), start + bit / 8 + 1));
    out[start + bit / 8] |= static_cast<std::uint8_t>(0x80U >> bit % 8);
}

template <class Visit>
void for_each_bit(Bytes bitmap, Visit visit) {
    for (std::uint32_t bit = 0; bit < bitmap.size() * 8; ++bit) {
        if ((bitmap[bit / 8] & 0x80U >> bit % 8) != 0) visit(bit);
    }
}

// WKS (RFC 1035 section 3.4.2). Names of protocols and services are those that the system knows.
using LookupSpace = std::array<char, 1024>;

std::string lower_cased(std::string_view text) {
    std::string lower{text};
    std::ranges::transform(lower, lower.begin(), fold_case);
    return lower;
}

std::uint8_t take_protocol(FieldParser& in) {
    const std::string_view text = in.take();
    if (const auto number = parse_number<std::uint8_t>(text)) return *number;
    if (is_keyword(text, "tcp")) return IPPROTO_TCP;
    if (is_keyword(text, "udp")) return IPPROTO_UDP;
    protoent entry{};
    protoent* found = nullptr;
    LookupSpace space;
    getprotobyname_r(lower_cased(text).c_str(), &entry, space.data(), space.size(), &found);
    if (found == nullptr) in.reject(text, "a protocol");
    return static_cast<std::uint8_t>(entry.p_proto);
}

std::uint16_t take_port(FieldParser& in, std::uint8_t protocol) {
    const std::string_view text = in.take();
    if (const auto number = parse_number<std::uint16_t>(text)) return *number;
    const char* transport = nullptr;
    if (protocol == IPPROTO_TCP) transport = "tcp";
    if (protocol == IPPROTO_UDP) transport = "udp";
    servent entry{};
    servent* found = nullptr;
    LookupSpace space;
    getservbyname_r(lower_cased(text).c_str(), transport, &entry, space.data(), space.size(), &found);
    if (found == nullptr) in.reject(text, "a port, or a name in /etc/services");
    return ntohs(static_cast<std::uint16_t>(entry.s_port));
}

void parse_services(FieldParser& in) {
    const std::uint8_t protocol = take_protocol(in);
    in.put_u8(protocol);
    const std::size_t start = in.out().size();
    while (!in.at_end()) set_bit(in.out(), start, take_port(in, protocol));
}

void print_services(FieldPrinter& out) {
    u8.print(out);
    for_each_bit(out.take_rest(), [&](std::uint32_t port) { out.number(port); });
}

// RFC 1183 section 3.1.
void parse_x25_address(FieldParser& in) {
    constexpr std::size_t min_digits = 4;
    if (!in.at_end() &&
        (in.peek().text.size() < min_digits || !std::ranges::all_of(in.peek().text, is_digit))) {
        in.reject(in.take(), "four or more digits");
    }
    string.parse(in);
}

// Dots may be put anywhere, for the eye.
std::string without_dots(std::string_view text) {
    std::string plain{text};
    std::erase(plain, '.');
    return plain;
}

// RFC 1706 section 7.
void parse_nsap_address(FieldParser& in) {
    const std::string_view text = in.take();
    if (is_keyword(text.substr(0, 2), "0x")) in.put_encoded(Encoding::hex, without_dots(text.substr(2)));
    if (in.out().empty()) in.reject(text, "0x and hex digits");
}

void print_nsap_address(FieldPrinter& out) {
    out.word("0x" + encode(Encoding::hex, out.take_rest()));
}

// ATMA: an end system address in hex, or "+" and an E.164 number.
enum AtmFormat : std::uint8_t { end_system, e164 };

void parse_atm_address(FieldParser& in) {
    const std::string_view text = in.take();
    const bool is_number = text.starts_with('+');
    const std::string digits = without_dots(text.substr(is_number ? 1 : 0));
    if (digits.empty() || (is_number && !std::ranges::all_of(digits, is_digit))) {
        in.reject(text, "hex digits, or + and decimal ones");
    }
    in.put_u8(is_number ? e164 : end_system);
    if (is_number) {
        append(in.out(), as_bytes(digits));
    } else {
        in.put_encoded(Encoding::hex, digits);
    }
}

void print_atm_address(FieldPrinter& out) {
    const bool is_number = out.take_number(1) == e164;
    const Bytes address = out.take_rest();
    out.word(is_number ? '+' + std::string{as_text(address)} : encode(Encoding::hex, address));
}

// RFC 2535 section 5.2.
void parse_nxt_types(FieldParser& in) {
    constexpr std::uint16_t max_type = 127;
    const std::size_t start = in.out().size();
    while (!in.at_end()) {
        const std::string_view text = in.take();
        const auto named = parse_type(text);
        const std::uint16_t number = named ? std::to_underlying(*named) : in.number_in(text, max_type);
        if (number == 0 || number > max_type) in.reject(text, "a type from 1 to 127");
        set_bit(in.out(), start, number);
    }
}

void print_nxt_types(FieldPrinter& out) {
    for_each_bit(out.take_rest(),
                 [&](std::uint32_t number) { out.word(to_text(static_cast<RrType>(number))); });
}

// RFC 2874 section 3.1: the length of a prefix, the bits after it, and the name that has the prefix.
constexpr std::uint8_t ipv6_bits = 128;

void parse_a6_address(FieldParser& in) {
    const std::uint8_t prefix = in.number(ipv6_bits);
    in.put_u8(prefix);
    if (prefix < ipv6_bits) {
        in.put_ipv6(in.take());
        const auto suffix = in.out().erase(in.out().begin() + 1, in.out().begin() + 1 + prefix / 8);
        *suffix &= static_cast<std::uint8_t>(0xffU >> prefix % 8);
    }
    if (prefix > 0) in.put_name();
}

void print_a6_address(FieldPrinter& out) {
    const std::uint32_t prefix = out.take_number(1);
    out.number(prefix);
    if (prefix < ipv6_bits) {
        Buffer address(prefix / 8);
        append(address, out.take(ipv6_size - address.size()));
        out.word(ipv6_text(address));
    }
    if (prefix > 0) out.name();
}

// APL (RFC 3123): items such as "!1:192.0.2.0/24".
enum Family : std::uint16_t { family_ipv4 = 1, family_ipv6 = 2 };
constexpr unsigned negation_bit = 0x80;

void parse_prefix(FieldParser& in) {
    const std::string_view text = in.take();
    const bool negated = text.starts_with('!');
    std::string_view rest = text.substr(negated ? 1 : 0);
    const auto family = parse_number<std::uint16_t>(take_until(rest, ':')).value_or(0);
    if (family != family_ipv4 && family != family_ipv6) in.reject(text, "1:IPV4/LENGTH or 2:IPV6/LENGTH");
    const std::string_view address = take_until(rest, '/');

    Buffer& out = in.out();
    append_u16(out, family);
    in.put_u8(in.number_in<std::uint8_t>(rest, family == family_ipv4 ? 8 * ipv4_size : ipv6_bits));
    const std::size_t start = in.begin_counted();
    family == family_ipv4 ? in.put_ipv4(address) : in.put_ipv6(address);
    while (out.size() > start && out.back() == 0) out.pop_back();
    in.end_counted(start);
    if (negated) out[start - 1] |= negation_bit;
}

void parse_prefixes(FieldParser& in) {
    while (!in.at_end()) parse_prefix(in);
}

void print_prefixes(FieldPrinter& out) {
    while (!out.at_end()) {
        const std::uint32_t family = out.take_number(2);
        const std::uint32_t length = out.take_number(1);
        const std::uint32_t size = out.take_number(1);
        const Bytes address = out.take(size & ~negation_bit);
        out.word(fmt::format("{}{}:{}/{}", (size & negation_bit) != 0 ? "!" : "", family,
                             family == family_ipv4 ? ipv4_text(address) : ipv6_text(address), length));
    }
}

// IPSECKEY (RFC 4025) and AMTRELAY (RFC 8777) name a host in the same four ways.
void parse_no_host(FieldParser& in) {
    if (in.at_end()) return;
    if (const std::string_view text = in.take(); text != ".") in.reject(text, "'.', as type 0 requires");
}

constexpr FieldSyntax no_host{parse_no_host, [](FieldPrinter& out) { out.word("."); }};
constexpr std::array host_kinds{&no_host, &ipv4, &ipv6, &name};
constexpr std::uint8_t max_host_kind = host_kinds.size() - 1;
constexpr unsigned discovery_bit = 0x80;

void print_host(FieldPrinter& out, std::uint32_t kind) {
    if (kind <= max_host_kind) host_kinds[kind]->print(out);
}

void parse_ipsec_gateway(FieldParser& in) {
    const std::uint8_t kind = in.number(max_host_kind);
    in.put_u8(kind);
    u8.parse(in);  // the key's algorithm
    host_kinds[kind]->parse(in);
}

void print_ipsec_gateway(FieldPrinter& out) {
    const std::uint32_t kind = out.take_number(1);
    out.number(kind);
    u8.print(out);
    print_host(out, kind);
}

void parse_amt_relay(FieldParser& in) {
    const bool discovery = in.number<std::uint8_t>(1) == 1;
    const std::uint8_t kind = in.number(max_host_kind);
    in.put_u8(discovery ? kind | discovery_bit : kind);
    host_kinds[kind]->parse(in);
}

void print_amt_relay(FieldPrinter& out) {
    const std::uint32_t bits = out.take_number(1);
    out.number(bits / discovery_bit);
    out.number(bits % discovery_bit);
    print_host(out, bits % discovery_bit);
}

// HIP (RFC 8005 section 5): both lengths come first, and the rendezvous servers last.
void parse_host_identity(FieldParser& in) {
    Buffer& out = in.out();
    in.put_u8(0);
    u8.parse(in);
    append_u16(out, 0);

    const std::size_t tag_start = out.size();
    in.put_encoded(Encoding::hex, in.take());
    const std::size_t key_start = out.size();
    in.put_encoded(Encoding::base64, in.take());
    if (key_start - tag_start > std::numeric_limits<std::uint8_t>::max())
        in.fail("has a tag of over 255 bytes");
    out[0] = static_cast<std::uint8_t>(key_start - tag_start);
    store_u16(&out[2], out.size() - key_start);
    while (!in.at_end()) in.put_name();
}

void print_host_identity(FieldPrinter& out) {
    const std::size_t tag_size = out.take_number(1);
    u8.print(out);
    const std::size_t key_size = out.take_number(2);
    out.word(encode(Encoding::hex, out.take(tag_size)));
    out.word(encode(Encoding::base64, out.take(key_size)));
    while (!out.at_end()) out.name();
}

// Groups of hex digits, each for `Size` bytes: NID and L64 (RFC 6742), EUI48 and EUI64 (RFC 7043).
template <std::size_t Count, std::size_t Size, char Separator>
struct HexGroups {
    static void parse(FieldParser& in) {
        const std::string_view text = in.take();
        bool valid = std::ranges::count(text, Separator) == Count - 1;
        std::string_view rest = text;
        for (std::size_t group = 0; group < Count; ++group) {
            const std::string_view digits = take_until(rest, Separator);
            const auto value = parse_number<std::uint16_t>(digits, 16);
            valid = valid && value && digits.size() <= 2 * Size;
            Size == 1 ? in.put_u8(value.value_or(0)) : append_u16(in.out(), value.value_or(0));
        }
        if (!valid) in.reject(text, fmt::format("{} groups of hex digits joined by '{}'", Count, Separator));
    }

    static void print(FieldPrinter& out) {
        std::string text;
        for (std::size_t group = 0; group < Count; ++group) {
            if (group > 0) text += Separator;
            text += fmt::format("{:0{}x}", out.take_number(Size), 2 * Size);
        }
        out.word(text);
    }

    static constexpr FieldSyntax syntax{parse, print};
};

// DOA: a dash stands for no data.
void parse_doa_data(FieldParser& in) {
    if (!in.at_end() && in.peek().text == "-") {
        in.take();
    } else {
        base64_rest.parse(in);
    }
}

void print_doa_data(FieldPrinter& out) {
    out.at_end() ? out.word("-") : base64_rest.print(out);
}

}  // namespace

const FieldSyntax services{parse_services, print_services};
const FieldSyntax x25_address{parse_x25_address, [](FieldPrinter& out) { string.print(out); }};
const FieldSyntax nsap_address{parse_nsap_address, print_nsap_address};
const FieldSyntax atm_address{parse_atm_address, print_atm_address};
const FieldSyntax nxt_types{parse_nxt_types, print_nxt_types};
const FieldSyntax a6_address{parse_a6_address, print_a6_address};
const FieldSyntax prefixes{parse_prefixes, print_prefixes};
const FieldSyntax ipsec_gateway{parse_ipsec_gateway, print_ipsec_gateway};
const FieldSyntax amt_relay{parse_amt_relay, print_amt_relay};
const FieldSyntax host_identity{parse_host_identity, print_host_identity};
const FieldSyntax locator64 = HexGroups<4, 2, ':'>::syntax;
const FieldSyntax eui48 = HexGroups<6, 1, '-'>::syntax;
const FieldSyntax eui64 = HexGroups<8, 1, '-'>::syntax;
const FieldSyntax doa_data{parse_doa_data, print_doa_data};

}  // namespace graftd::dns::syntax
