#include "dns/wire/query.hpp"

#include <algorithm>

namespace graftd::dns {
namespace {

bool read_question(Query& query, Bytes& rest) noexcept {
    // Nothing precedes the question for a pointer to point at, so its name is never compressed.
    const auto name = NameView::read(rest);
    if (!name || rest.size() < name->size() + 4) return false;
    query.has_question = true;
    query.name = *name;
    query.type = RrType{load_u16(&rest[name->size()])};
    query.rr_class = RrClass{load_u16(&rest[name->size() + 2])};
    rest = rest.subspan(name->size() + 4);
    return true;
}

bool take_opt(Query& query, RrClass rr_class, std::uint32_t ttl, Bytes options) noexcept {
    if (query.has_edns) return false;
    query.has_edns = true;  // even a malformed OPT is answered with one (RFC 6891 section 7)
    const auto edns = Edns::read(rr_class, ttl, options);
    if (edns) query.edns = *edns;
    return edns.has_value();
}

bool read_records(Query& query, Bytes message, Bytes rest) noexcept {
    const std::size_t before_additional =
        Header::record_count(message, Section::answer) + Header::record_count(message, Section::authority);
    const std::size_t count = before_additional + Header::record_count(message, Section::additional);
    if (count > Query::max_records) return false;

    MessageReader reader{message, message.size() - rest.size()};
    for (std::size_t index = 0; index < count; ++index) {
        const auto record = reader.read_record();
        if (!record) return false;
        if (record->type == RrType::tsig) query.has_tsig = true;
        if (record->type != RrType::opt) continue;
        if (index < before_additional || !record->owner.is_root()) return false;
        if (!take_opt(query, record->rr_class, record->ttl, record->raw_rdata)) return false;
    }
    return reader.at_end();
}

bool read_body(Query& query, Bytes message) noexcept {
    Bytes rest = message.subspan(Header::size);
    const std::size_t questions = Header::question_count(message);
    if (questions > 1 || (questions == 1 && !read_question(query, rest))) return false;
    if (!read_records(query, message, rest)) return false;
    // With no question, a client can still ask for a server cookie (RFC 7873 section 5.4).
    return query.has_question || !query.edns.cookie.empty() || query.header.opcode() != Opcode::query;
}

}  // namespace

std::optional<Query> Query::parse(Bytes message) noexcept {
    std::optional<Query> query;
    if (message.size() < Header::size || Header::of(message).has(Flag::qr)) return query;

    query.emplace().header = Header::of(message);
    if (!read_body(*query, message)) {
        query->fault = Rcode::formerr;
    } else if (query->edns.version != 0) {
        query->fault = Rcode::badvers;
    }
    return query;
}

std::size_t Query::udp_limit() const noexcept {
    return std::clamp<std::size_t>(edns.udp_size, plain_udp_size, edns_udp_size);
}

}  // namespace graftd::dns
