// Single records to and from master-file text. All of these may be called from any thread.
//
// What is printed is ASCII with absolute names, and reads back as the same bytes.
#pragma once

#include "dns/text/error.hpp"
#include "dns/wire/rrset.hpp"

namespace graftd::dns {

struct Record {
    Name owner;
    RrType type{};
    std::uint32_t ttl = 0;
    Buffer rdata;

    [[nodiscard]] RecordView view() const noexcept { return {owner, type, ttl, rdata}; }
};

// "www 300 IN A 192.0.2.1". The class may be left out, and so may the TTL if there is a default.
[[nodiscard]] OrCause<Record> parse_record(std::string_view text, NameView origin = {},
                                           std::optional<std::uint32_t> default_ttl = std::nullopt);
// The data alone: "10 mail".
[[nodiscard]] OrCause<Buffer> parse_rdata(RrType type, std::string_view text, NameView origin = {});

// In the type's own syntax, or in the generic one (RFC 3597) where that cannot express these bytes.
[[nodiscard]] std::string rdata_to_text(RrType type, Bytes rdata);
// Owner, TTL, class, type and data with tabs between them, and no line ending.
[[nodiscard]] std::string to_text(const RecordView& record);
// A line for each record and then for each signature, every one ended by "\n".
[[nodiscard]] std::string to_text(const RRsetView& rrset);

}  // namespace graftd::dns
