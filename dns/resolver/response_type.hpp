// Decides what a reply means, and keeps only what its sender has the right to say. No I/O.
#pragma once

#include <variant>

#include "dns/cache/entry.hpp"
#include "dns/wire/clock.hpp"
#include "dns/wire/message.hpp"

namespace graftd::dns {

// One step of an answer. An alias's target is a new question, whatever else the reply says of it.
struct Statement {
    EntryKind kind{};
    std::optional<RRset> data;  // the answer or the CNAME
    std::optional<RRset> dname;
    std::optional<RRset> soa;
    std::vector<RRset> proofs;  // NSEC and NSEC3
    // A referral's proof that there is no DS lacks the SOA that a client would need.
    bool is_from_referral = false;
    // A denial with no sign of authority, such as a server sends that has lost the zone.
    bool is_bare = false;
    std::optional<Instant> received;  // if it came over the network

    [[nodiscard]] bool is_negative() const noexcept {
        return kind == EntryKind::no_data || kind == EntryKind::no_name;
    }
};

struct Referral {
    RRset servers;
    std::vector<RRset> glue;
    std::optional<Statement> ds;  // the DS, or the proof that there is none
};

// The server is of no use for this question.
struct Lame {
    std::string why;  // follows the server's address in a sentence
};

using ResponseType = std::variant<Statement, Referral, Lame>;

// `zone` is the bailiwick: the zone that the server was asked as an authority for.
[[nodiscard]] ResponseType classify(const Message& reply, const Question& question, NameView zone);
[[nodiscard]] ResponseType classify_forwarded(const Message& reply, const Question& question);

// The addresses of `servers` in a reply, as far as they lie within `zone`.
[[nodiscard]] std::vector<RRset> glue_for(const RRset& servers, const Message& reply, NameView zone);

}  // namespace graftd::dns
