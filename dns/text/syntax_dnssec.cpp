// Keys, signatures, digests and sets of types (RFC 4034, RFC 5155 and their kin).
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <utility>

#include "dns/text/syntax.hpp"
#include "dns/wire/types.hpp"

namespace graftd::dns::syntax {
namespace {

// clang-format off
constexpr auto algorithms = std::to_array<FieldMnemonic>({
    {"RSAMD5", 1}, {"DH", 2}, {"DSA", 3}, {"ECC", 4}, {"RSASHA1", 5}, {"NSEC3DSA", 6}, {"DSA-NSEC3-SHA1", 6},
    {"NSEC3RSASHA1", 7}, {"RSASHA1-NSEC3-SHA1", 7}, {"RSASHA256", 8}, {"RSASHA512", 10}, {"ECCGOST", 12},
    {"ECC-GOST", 12}, {"ECDSAP256SHA256", 13}, {"ECDSA256", 13}, {"ECDSAP384SHA384", 14}, {"ECDSA384", 14},
    {"ED25519", 15}, {"ED448", 16}, {"INDIRECT", 252}, {"PRIVATEDNS", 253}, {"PRIVATEOID", 254},
});
constexpr auto ds_digests = std::to_array<FieldMnemonic>({
    {"SHA-1", 1}, {"SHA1", 1}, {"SHA-256", 2}, {"SHA256", 2}, {"GOST", 3}, {"SHA-384", 4}, {"SHA384", 4},
});
constexpr auto protocols = std::to_array<FieldMnemonic>({
    {"NONE", 0}, {"TLS", 1}, {"EMAIL", 2}, {"DNSSEC", 3}, {"IPSEC", 4}, {"ALL", 255},
});
constexpr auto certificate_types = std::to_array<FieldMnemonic>({
    {"PKIX", 1}, {"SPKI", 2}, {"PGP", 3}, {"IPKIX", 4}, {"ISPKI", 5}, {"IPGP", 6}, {"ACPKIX", 7},
    {"IACPKIX", 8}, {"URI", 253}, {"OID", 254},
});
// RFC 2535 section 7.1.
constexpr auto flag_names = std::to_array<FieldMnemonic>({
    {"NOCONF", 0x4000}, {"NOAUTH", 0x8000}, {"NOKEY", 0xc000}, {"FLAG2", 0x2000}, {"EXTEND", 0x1000},
    {"FLAG4", 0x0800}, {"FLAG5", 0x0400}, {"USER", 0}, {"ZONE", 0x0100}, {"HOST", 0x0200}, {"NTYP3", 0x0300},
    {"FLAG8", 0x0080}, {"REVOKE", 0x0080}, {"FLAG9", 0x0040}, {"FLAG10", 0x0020}, {"FLAG11", 0x0010},
    {"KSK", 0x0001},
});
// clang-format on
constexpr auto nsec3_algorithms = std::to_array<FieldMnemonic>({{"SHA-1", 1}, {"SHA1", 1}});
constexpr auto dsync_schemes = std::to_array<FieldMnemonic>({{"NOTIFY", 1}});

template <const auto& Mnemonics>
void parse_named_u8(FieldParser& in) {
    in.put_u8(in.number_or<std::uint8_t>(Mnemonics));
}

void print_u8(FieldPrinter& out) {
    u8.print(out);
}

void print_u16(FieldPrinter& out) {
    u16.print(out);
}

std::uint16_t take_type(FieldParser& in) {
    const std::string_view text = in.take();
    if (const auto named = parse_type(text)) return std::to_underlying(*named);
    const auto number = parse_number<std::uint16_t>(text);
    if (!number) in.reject(text, "a record type");
    return number.value_or(0);
}

// Other programs do not know all the meta types by name.
void print_type(FieldPrinter& out, std::size_t number) {
    const auto value = static_cast<RrType>(number);
    out.word(is_meta_type(value) ? fmt::format("TYPE{}", number) : to_text(value));
}

// RFC 4034 section 4.1.2.
void parse_optional_types(FieldParser& in) {
    constexpr std::size_t window_count = 256;
    constexpr std::size_t window_size = 32;
    std::array<std::array<std::uint8_t, window_size>, window_count> windows;  // each cleared on first use
    std::array<std::uint8_t, window_count> sizes{};
    while (!in.at_end()) {
        const std::uint16_t number = take_type(in);
        const std::size_t window = number / 256;
        const std::size_t octet = number % 256 / 8;
        if (sizes[window] == 0) windows[window] = {};
        windows[window][octet] |= static_cast<std::uint8_t>(0x80U >> number % 8);
        sizes[window] = std::max(sizes[window], static_cast<std::uint8_t>(octet + 1));
    }
    for (unsigned window = 0; window < window_count; ++window) {
        if (sizes[window] == 0) continue;
        in.put_u8(window);
        in.put_u8(sizes[window]);
        append(in.out(), Bytes{windows[window]}.first(sizes[window]));
    }
}

void parse_types(FieldParser& in) {
    if (in.at_end()) in.fail("is missing");
    parse_optional_types(in);
}

void print_types(FieldPrinter& out) {
    while (!out.at_end()) {
        const std::size_t first = out.take_number(1) * 256;
        const Bytes bits = out.take_counted();
        for (std::size_t bit = 0; bit < bits.size() * 8; ++bit) {
            if ((bits[bit / 8] & 0x80U >> bit % 8) != 0) print_type(out, first + bit);
        }
    }
}

// YYYYMMDDHHmmSS, as seconds since 1970 modulo 2^32 (RFC 4034 section 3.2).
std::optional<std::uint32_t> parse_date(std::string_view text) noexcept {
    using namespace std::chrono;
    if (!std::ranges::all_of(text, is_digit)) return std::nullopt;
    const auto part = [&](std::size_t at, std::size_t size) {
        return *parse_number<int>(text.substr(at, size));
    };
    const year_month_day date = year{part(0, 4)} / part(4, 2) / part(6, 2);
    const hours hour{part(8, 2)};
    const minutes minute{part(10, 2)};
    const seconds second{part(12, 2)};
    if (!date.ok() || hour >= 24h || minute >= 60min || second > 60s) return std::nullopt;
    return static_cast<std::uint32_t>((sys_days{date} + hour + minute + second).time_since_epoch().count());
}

void parse_timestamp(FieldParser& in) {
    constexpr std::string_view pattern = "YYYYMMDDHHmmSS";
    const std::string_view text = in.take();
    const auto time = text.size() == pattern.size() ? parse_date(text) : parse_number<std::uint32_t>(text);
    if (!time) in.reject(text, "a time as YYYYMMDDHHmmSS");
    append_u32(in.out(), time.value_or(0));
}

void print_timestamp(FieldPrinter& out) {
    using namespace std::chrono;
    const sys_seconds time{seconds{out.take_number(4)}};
    const sys_days midnight = floor<days>(time);
    const year_month_day date{midnight};
    const hh_mm_ss clock{time - midnight};
    out.word(fmt::format("{}{:02}{:02}{:02}{:02}{:02}", int{date.year()}, unsigned{date.month()},
                         unsigned{date.day()}, clock.hours().count(), clock.minutes().count(),
                         clock.seconds().count()));
}

// Names of flags are joined by "|"; SIG0 to SIG15 give the lowest four bits.
std::optional<std::uint16_t> parse_flag_names(std::string_view text) noexcept {
    constexpr std::string_view signatory = "SIG";
    std::uint16_t flags = 0;
    do {
        const std::string_view word = take_until(text, '|');
        auto flag = find_mnemonic(flag_names, word);
        if (is_keyword(word.substr(0, signatory.size()), signatory)) {
            flag = parse_number<std::uint16_t>(word.substr(signatory.size()));
            if (flag > 15) return std::nullopt;
        }
        if (!flag) return std::nullopt;
        flags |= *flag;
    } while (!text.empty());
    return flags;
}

void parse_key_flags(FieldParser& in) {
    const std::string_view text = in.take();
    const bool is_hex = is_keyword(text.substr(0, 2), "0x");
    const auto flags = is_hex ? parse_number<std::uint16_t>(text.substr(2), 16) : parse_flag_names(text);
    append_u16(in.out(), flags ? *flags : in.number_in<std::uint16_t>(text));
}

// A KEY record's flags may say that it has no key (RFC 2535 section 3.1.2).
void parse_key(FieldParser& in) {
    constexpr std::uint8_t no_key = 0xc0;
    if ((in.out().front() & no_key) != no_key) base64_rest.parse(in);
}

// The size of each digest whose algorithm is known, by that algorithm's number; 0 for any size.
using DigestSizes = std::array<std::size_t, 5>;

std::size_t parse_digest(FieldParser& in, std::uint8_t kind, const DigestSizes& sizes) {
    in.put_u8(kind);
    const std::size_t start = in.out().size();
    in.put_encoded_rest(Encoding::hex);
    const std::size_t size = in.out().size() - start;
    if (kind < sizes.size() && sizes[kind] != 0 && size != sizes[kind]) {
        in.fail(fmt::format("has {} bytes, but one of type {} has {}", size, kind, sizes[kind]));
    }
    return size;
}

void parse_ds_digest(FieldParser& in) {
    if (parse_digest(in, in.number_or<std::uint8_t>(ds_digests), {0, 20, 32, 0, 48}) == 0)
        in.fail("is missing");
}

void parse_sshfp_digest(FieldParser& in) {
    parse_digest(in, in.number<std::uint8_t>(), {0, 20, 32});
}

// RFC 8976 section 2.2.4.
void parse_zonemd_digest(FieldParser& in) {
    constexpr std::size_t min_size = 12;
    if (parse_digest(in, in.number<std::uint8_t>(), {0, 48, 64}) < min_size)
        in.fail("is under 12 bytes long");
}

void print_digest(FieldPrinter& out) {
    u8.print(out);
    hex_rest.print(out);
}

void parse_salt(FieldParser& in) {
    const std::size_t start = in.begin_counted();
    if (const std::string_view text = in.take(); text != "-") in.put_encoded(Encoding::hex, text);
    in.end_counted(start);
}

void print_salt(FieldPrinter& out) {
    const Bytes bytes = out.take_counted();
    out.word(bytes.empty() ? "-" : encode(Encoding::hex, bytes));
}

void parse_next_hash(FieldParser& in) {
    const std::size_t start = in.begin_counted();
    in.put_encoded(Encoding::base32hex, in.take());
    in.end_counted(start);
}

void print_next_hash(FieldPrinter& out) {
    out.word(encode(Encoding::base32hex, out.take_counted()));
}

}  // namespace

const FieldSyntax type{[](FieldParser& in) { append_u16(in.out(), take_type(in)); },
                       [](FieldPrinter& out) { print_type(out, out.take_number(2)); }};
const FieldSyntax types{parse_types, print_types};
const FieldSyntax optional_types{parse_optional_types, print_types};
const FieldSyntax algorithm{parse_named_u8<algorithms>, print_u8};
const FieldSyntax timestamp{parse_timestamp, print_timestamp};
const FieldSyntax key_flags{parse_key_flags, print_u16};
const FieldSyntax key_protocol{parse_named_u8<protocols>, print_u8};
const FieldSyntax key_rest{parse_key, [](FieldPrinter& out) { base64_rest.print(out); }};
const FieldSyntax ds_digest{parse_ds_digest, print_digest};
const FieldSyntax sshfp_digest{parse_sshfp_digest, print_digest};
const FieldSyntax zonemd_digest{parse_zonemd_digest, print_digest};
const FieldSyntax nsec3_algorithm{parse_named_u8<nsec3_algorithms>, print_u8};
const FieldSyntax salt{parse_salt, print_salt};
const FieldSyntax next_hash{parse_next_hash, print_next_hash};
const FieldSyntax certificate_type{
    [](FieldParser& in) { append_u16(in.out(), in.number_or<std::uint16_t>(certificate_types)); }, print_u16};
const FieldSyntax dsync_scheme{parse_named_u8<dsync_schemes>, print_u8};

}  // namespace graftd::dns::syntax
