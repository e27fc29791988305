// The queries that are answered without looking at any data: faulty ones, unsupported ones, and those about
// the server itself.
#pragma once

#include "dns/engine/settings.hpp"
#include "dns/wire/reply.hpp"

namespace graftd::dns {

[[nodiscard]] inline bool is_ordinary_query(const Query& query) noexcept {
    const bool is_askable = !is_meta_type(query.type) || query.type == RrType::any;
    return query.fault == Rcode::noerror && query.header.opcode() == Opcode::query && query.has_question &&
           query.rr_class == RrClass::in && is_askable && !query.has_tsig;
}

// For any other.
void answer_unusual_query(const Query& query, const Settings& settings, Reply& reply) noexcept;

}  // namespace graftd::dns
