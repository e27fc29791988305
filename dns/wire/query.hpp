// A client's query, read in place and without allocating.
#pragma once

#include <optional>

#include "dns/wire/message_reader.hpp"

namespace graftd::dns {

// Borrows from the message.
struct Query {
    // A query may carry OPT, TSIG and, in NOTIFY and IXFR, an SOA. No sound one comes near this.
    static constexpr std::size_t max_records = 16;

    Header header;
    bool has_question = false;
    NameView name;
    RrType type{};
    RrClass rr_class{};
    bool has_edns = false;
    Edns edns;
    bool has_tsig = false;
    // FORMERR or BADVERS if that is all that the query deserves.
    Rcode fault = Rcode::noerror;

    // Gives nothing for what must not be answered at all: a response, or less than a header.
    [[nodiscard]] static std::optional<Query> parse(Bytes message) noexcept;

    [[nodiscard]] bool recursion_desired() const noexcept { return header.has(Flag::rd); }
    [[nodiscard]] bool checking_disabled() const noexcept { return header.has(Flag::cd); }
    [[nodiscard]] bool dnssec_ok() const noexcept { return edns.dnssec_ok; }
    // The largest reply that may go back over UDP.
    [[nodiscard]] std::size_t udp_limit() const noexcept;
};

}  // namespace graftd::dns
