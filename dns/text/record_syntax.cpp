#include "dns/text/record_syntax.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "dns/text/formats.hpp"
#include "dns/text/scalars.hpp"
#include "dns/wire/rdata_layout.hpp"

namespace graftd::dns {
namespace {

std::optional<std::uint16_t> generic_class(std::string_view text) noexcept {
    constexpr std::string_view prefix = "CLASS";
    if (!is_keyword(text.substr(0, prefix.size()), prefix)) return std::nullopt;
    return parse_number<std::uint16_t>(text.substr(prefix.size()));
}

bool is_class_in(std::string_view text) noexcept {
    return is_keyword(text, "IN") || (text.ends_with('1') && generic_class(text) == 1);
}

bool is_class(std::string_view text) noexcept {
    constexpr std::array names{"CH", "CHAOS", "HS", "HESIOD", "NONE", "ANY"};
    return generic_class(text) ||
           std::ranges::any_of(names, [&](std::string_view name) { return is_keyword(text, name); });
}

// When a dynamic record was last refreshed, in files of the Windows DNS server.
bool is_age_stamp(std::string_view text) noexcept {
    constexpr std::string_view prefix = "[AGE:";
    return text.ends_with(']') && is_keyword(text.substr(0, prefix.size()), prefix);
}

std::string why_not_a_type(std::string_view text) {
    if (is_class_in(text)) return "the class is given twice";
    if (is_class(text)) return fmt::format("class {} is not supported, only IN", excerpt(text));
    if (parse_type(text)) return fmt::format("{} is a meta type, which no record can have", excerpt(text));
    if (is_keyword(text, "AWS"))
        return "an ALIAS exists only inside Route 53: put its target's records, or a CNAME, in its place";
    if (is_keyword(text, "ALIAS") || is_keyword(text, "ANAME")) {
        return fmt::format(
            "{} exists only inside a DNS provider: put its target's records, or a CNAME, in its place",
            excerpt(text));
    }
    return "unknown record type " + excerpt(text);
}

bool is_generic(RrType type, Tokens tokens) noexcept {
    if (tokens.empty() || tokens[0].quoted || tokens[0].text != "\\#") return false;
    // In a TXT record, it may also be a needlessly escaped "#".
    return type != RrType::txt || (tokens.size() > 1 && parse_number<std::uint32_t>(tokens[1].text));
}

// RFC 3597 section 5.
void parse_generic(RrType type, FieldParser& in) {
    in.take();
    in.begin_field("length");
    const std::size_t length = in.number<std::uint16_t>();
    in.begin_field("data");
    in.put_encoded_rest(Encoding::hex);
    if (in.out().size() != length) {
        in.fail(fmt::format("has {} bytes, but its length is given as {}", in.out().size(), length));
    }
    if (!is_well_formed(type, in.out())) in.fail("is malformed");
}

}  // namespace

OrCause<Name> parse_name(std::string_view text, NameView origin) {
    if (text == "@") return Name{origin};
    const auto name = Name::parse(text, origin);
    if (!name) return std::unexpected(fmt::format("bad name {}: {}", excerpt(text), to_text(name.error())));
    return *name;
}

OrCause<std::uint32_t> parse_ttl(std::string_view text) {
    if (const auto ttl = parse_duration(text)) return *ttl;
    return std::unexpected(fmt::format("bad TTL {}: expected seconds, or units as in 1h30m", excerpt(text)));
}

OrCause<RecordHead> take_record_head(Tokens& tokens) {
    RecordHead head;
    bool has_class = false;
    while (!tokens.empty()) {
        const std::string_view text = tokens.front().text;
        tokens = tokens.subspan(1);
        if (!head.ttl && !text.empty() && (is_digit(text[0]) || text[0] == '-')) {
            const auto ttl = parse_ttl(text);
            if (!ttl) return std::unexpected(ttl.error());
            head.ttl = *ttl;
        } else if (!has_class && is_class_in(text)) {
            has_class = true;
        } else if (!is_age_stamp(text)) {
            const auto type = parse_type(text);
            if (!type || is_meta_type(*type)) return std::unexpected(why_not_a_type(text));
            head.type = *type;
            return head;
        }
    }
    return std::unexpected("the record has no type");
}

std::expected<void, RdataError> parse_rdata(RrType type, Tokens tokens, NameView origin, Buffer& rdata) {
    rdata.clear();
    FieldParser in{tokens, origin, rdata};
    if (is_generic(type, tokens)) {
        parse_generic(type, in);
    } else if (const auto format = format_of(type); format.empty()) {
        in.fail("must be in the generic form: \\# LENGTH HEX");
    } else {
        for (const Field& field : format) {
            in.begin_field(field.label);
            field.syntax.parse(in);
        }
    }

    in.begin_field("data");
    if (!in.at_end()) in.fail("has too many fields, from " + excerpt(in.take()));
    if (rdata.size() > max_rdata_size) in.fail(fmt::format("is longer than {} bytes", max_rdata_size));
    if (!in.failed()) return {};
    return std::unexpected(RdataError{to_text(type) + ' ' + in.cause(), in.line()});
}

}  // namespace graftd::dns
