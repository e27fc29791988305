// The parts of a record, from tokens: what master files and single records have in common.
#pragma once

#include "dns/text/lexer.hpp"
#include "dns/wire/rrset.hpp"

namespace graftd::dns {

inline constexpr std::size_t max_rdata_size = 65535;
inline constexpr std::uint32_t max_record_ttl = 0x7fff'ffff;  // RFC 2181 section 8

// What stands between the owner and the data.
struct RecordHead {
    std::optional<std::uint32_t> ttl;
    RrType type{};
};

struct RdataError {
    std::string cause;
    std::uint32_t line = 0;  // as a Token counts it
};

[[nodiscard]] OrCause<Name> parse_name(std::string_view text, NameView origin);
[[nodiscard]] OrCause<std::uint32_t> parse_ttl(std::string_view text);
// Consumes the TTL and the class, in either order or absent, and the type.
[[nodiscard]] OrCause<RecordHead> take_record_head(Tokens& tokens);
// Replaces `rdata` with well-formed data.
[[nodiscard]] std::expected<void, RdataError> parse_rdata(RrType type, Tokens tokens, NameView origin,
                                                          Buffer& rdata);

}  // namespace graftd::dns
