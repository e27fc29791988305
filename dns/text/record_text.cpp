#include "dns/text/record_text.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "dns/text/formats.hpp"
#include "dns/text/record_syntax.hpp"

namespace graftd::dns {

OrCause<Record> parse_record(std::string_view text, NameView origin,
                             std::optional<std::uint32_t> default_ttl) {
    Lexer lexer;
    const auto tokens = lexer.split(text);
    if (!tokens) return std::unexpected(tokens.error());
    if (tokens->empty()) return std::unexpected("there is no record");

    const auto owner = parse_name(tokens->front().text, origin);
    if (!owner) return std::unexpected(owner.error());
    Tokens rest = tokens->subspan(1);
    const auto head = take_record_head(rest);
    if (!head) return std::unexpected(head.error());
    const auto ttl = head->ttl ? head->ttl : default_ttl;
    if (!ttl) return std::unexpected("the record has no TTL");
    if (*ttl > max_record_ttl) return std::unexpected(fmt::format("the TTL is above {}", max_record_ttl));

    Record record{*owner, head->type, *ttl};
    const auto parsed = parse_rdata(record.type, rest, origin, record.rdata);
    if (!parsed) return std::unexpected(parsed.error().cause);
    return record;
}

OrCause<Buffer> parse_rdata(RrType type, std::string_view text, NameView origin) {
    Lexer lexer;
    const auto tokens = lexer.split(text);
    if (!tokens) return std::unexpected(tokens.error());
    Buffer rdata;
    const auto parsed = parse_rdata(type, *tokens, origin, rdata);
    if (!parsed) return std::unexpected(parsed.error().cause);
    return rdata;
}

std::string rdata_to_text(RrType type, Bytes rdata) {
    FieldPrinter out{rdata};
    for (const Field& field : format_of(type)) field.syntax.print(out);

    // Reading it back finds all that a type's syntax cannot express, so no printer has to.
    const auto read_back = parse_rdata(type, out.text());
    if (read_back && std::ranges::equal(*read_back, rdata)) return out.text();
    return fmt::format("\\# {}{}{}", rdata.size(), rdata.empty() ? "" : " ", encode(Encoding::hex, rdata));
}

std::string to_text(const RecordView& record) {
    const std::string data = rdata_to_text(record.type, record.rdata);
    return fmt::format("{}\t{}\tIN\t{}{}{}", to_text(record.owner), record.ttl, to_text(record.type),
                       data.empty() ? "" : "\t", data);
}

std::string to_text(const RRsetView& rrset) {
    std::string text;
    const auto add_lines = [&](RrType type, RdataList list) {
        for (const Bytes rdata : list)
            text += to_text(RecordView{rrset.owner, type, rrset.ttl, rdata}) + '\n';
    };
    add_lines(rrset.type, rrset.records);
    add_lines(RrType::rrsig, rrset.signatures);
    return text;
}

}  // namespace graftd::dns
