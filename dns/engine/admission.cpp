#include "dns/engine/admission.hpp"

#include <algorithm>

namespace graftd::dns {
namespace {

constexpr std::size_t max_string_size = 255;

// RFC 4892 section 2.3, and BIND's older name for the same.
bool asks_identity(const Query& query) noexcept {
    const bool is_the_name = query.name == Name::parse("id.server.").value_or(Name{}) ||
                             query.name == Name::parse("hostname.bind.").value_or(Name{});
    return query.rr_class == RrClass::chaos && is_the_name &&
           (query.type == RrType::txt || query.type == RrType::any);
}

void tell_identity(const Query& query, std::string_view identity, Reply& reply) noexcept {
    const Bytes text = as_bytes(identity.substr(0, max_string_size));
    std::array<std::uint8_t, 1 + max_string_size> rdata;
    rdata[0] = static_cast<std::uint8_t>(text.size());
    std::ranges::copy(text, rdata.begin() + 1);
    reply.authoritative = true;
    reply.add(Section::answer,
              {query.name, RrType::txt, 0, reply.keep_record(Bytes{rdata}.first(1 + text.size()))});
}

}  // namespace

void answer_unusual_query(const Query& query, const Settings& settings, Reply& reply) noexcept {
    using enum RrType;
    if (query.header.opcode() != Opcode::query && query.fault != Rcode::badvers) {
        reply.fail(Rcode::notimp, Ede::not_supported, {"this opcode is not supported"});
    } else if (query.fault != Rcode::noerror || !query.has_question) {
        reply.rcode = query.fault;
    } else if (query.has_tsig) {
        reply.fail(Rcode::refused, Ede::not_supported, {"TSIG keys are only for NOTIFY and transfers"});
    } else if (asks_identity(query) && !settings.identity.empty()) {
        tell_identity(query, settings.identity, reply);
    } else if (query.rr_class != RrClass::in) {
        reply.fail(Rcode::refused, Ede::not_supported, {"only class IN is served"});
    } else if (query.type == axfr || query.type == ixfr) {
        reply.fail(Rcode::refused, Ede::not_supported, {"zone transfers are not served"});
    } else if (query.type == maila || query.type == mailb || query.type == tkey) {
        reply.fail(Rcode::notimp, Ede::not_supported, {"this type of question is not supported"});
    } else {
        reply.fail(Rcode::formerr, Ede::invalid_query_type, {"this type cannot be asked for"});
    }
}

}  // namespace graftd::dns
