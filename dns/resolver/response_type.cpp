#include "dns/resolver/response_type.hpp"

#include <algorithm>

#include "dns/dnssec/validation_budget.hpp"
#include "dns/wire/rdata.hpp"

namespace graftd::dns {
namespace {

// A forwarder's reply carries the proofs of a whole chain of aliases.
constexpr std::size_t max_proofs_kept = 2 * max_denial_records;
constexpr std::size_t max_quoted_text = 120;

// The deepest RRset of a type that is at or above `name`, and within `zone`.
const RRset* enclosing(std::span<const RRset> section, RrType type, NameView name, NameView zone) {
    for (; name.is_within(zone); name = name.parent()) {
        if (const RRset* const rrset = find_rrset(section, name, type)) return rrset;
        if (name.is_root()) break;
    }
    return nullptr;
}

std::vector<RRset> proofs_in(const Message& reply, NameView zone) {
    std::vector<RRset> proofs;
    for (const RRset& rrset : reply.authority) {
        const bool is_proof = rrset.type == RrType::nsec || rrset.type == RrType::nsec3;
        if (!is_proof || rrset.records().empty() || !rrset.owner.is_within(zone)) continue;
        if (proofs.size() < max_proofs_kept) proofs.push_back(rrset);
    }
    return proofs;
}

bool claims_wildcard(const RRset& rrset) {
    const std::size_t labels = rrset.owner.label_count() - (rrset.owner.is_wildcard() ? 1 : 0);
    return std::ranges::any_of(rrset.signatures(),
                               [&](Bytes rdata) { return RrsigView{rdata}.labels() < labels; });
}

// An alias has one target (RFC 2181 section 10.1).
RRset first_record_of(RRset rrset) {
    rrset.packed_records.resize(2 + rrset.records().front().size());
    return rrset;
}

// The CNAME is made here from the DNAME, which alone is signed (RFC 6672 section 5.3.1).
Statement redirection(const RRset& dname, NameView name) {
    Statement statement{.kind = EntryKind::name_too_long, .dname = first_record_of(dname)};
    if (const auto target = replace_suffix(name, dname.owner, dname.target())) {
        statement.kind = EntryKind::alias;
        append_rdata(statement.data.emplace(RRset{name, RrType::cname, dname.ttl}).packed_records,
                     target->wire());
    }
    return statement;
}

// For ANY one RRset will do (RFC 8482), and so for RRSIG.
std::optional<RRset> any_data(const Message& reply, const Question& question) {
    for (const RRset& rrset : reply.answer) {
        if (rrset.owner != question.name) continue;
        if (question.type == RrType::any && !rrset.records().empty()) return rrset;
        if (question.type == RrType::rrsig && !rrset.signatures().empty()) {
            return RRset{rrset.owner, RrType::rrsig, rrset.ttl, rrset.packed_signatures};
        }
    }
    return std::nullopt;
}

std::optional<Statement> positive_statement(const Message& reply, const Question& question, NameView zone) {
    const NameView name = question.name;
    const RRset* const dname =
        name.is_root() ? nullptr : enclosing(reply.answer, RrType::dname, name.parent(), zone);
    const RRset* const cname = find_rrset(reply.answer, name, RrType::cname);
    const RRset* const exact = find_rrset(reply.answer, name, question.type);

    Statement statement{.kind = EntryKind::answer};
    if (dname != nullptr) {
        statement = redirection(*dname, name);
    } else if (cname != nullptr && question.type != RrType::rrsig &&
               (exact == nullptr || is_ordinary(question.type))) {
        statement = {EntryKind::alias, first_record_of(*cname)};
    } else {
        statement.data = exact != nullptr ? *exact : any_data(reply, question);
        if (!statement.data) return std::nullopt;
    }
    if (claims_wildcard(statement.dname ? *statement.dname : *statement.data)) {
        statement.proofs = proofs_in(reply, zone);
    }
    return statement;
}

Statement negative_statement(const Message& reply, const Question& question, NameView zone) {
    Statement statement{reply.rcode == Rcode::nxdomain ? EntryKind::no_name : EntryKind::no_data};
    if (const RRset* const soa = enclosing(reply.authority, RrType::soa, question.name, zone)) {
        statement.soa = first_record_of(*soa);
    }
    statement.proofs = proofs_in(reply, zone);
    statement.is_bare = !reply.header.has(Flag::aa) && !statement.soa && statement.proofs.empty();
    return statement;
}

Referral referral_to(const RRset& servers, const Message& reply, NameView zone) {
    Referral referral{servers, glue_for(servers, reply, zone)};
    if (const RRset* const ds = find_rrset(reply.authority, servers.owner, RrType::ds)) {
        referral.ds = Statement{EntryKind::answer, *ds};
    } else if (auto proofs = proofs_in(reply, zone); !proofs.empty()) {
        referral.ds =
            Statement{.kind = EntryKind::no_data, .proofs = std::move(proofs), .is_from_referral = true};
    }
    return referral;
}

std::optional<Lame> complaint_about(const Message& reply) {
    if (reply.rcode == Rcode::noerror || reply.rcode == Rcode::nxdomain) return std::nullopt;
    std::string why = fmt::format("answered {}", reply.rcode);
    if (reply.extended_error.size() > 2) {
        why += fmt::format(" ({})", printable(as_text(reply.extended_error).substr(2, max_quoted_text)));
    }
    return Lame{std::move(why)};
}

// An error is taken as such, except for the YXDOMAIN that the reply's own DNAME explains.
bool is_acceptable(const std::optional<Statement>& positive, const Message& reply) {
    if (reply.rcode == Rcode::yxdomain) return positive && positive->kind == EntryKind::name_too_long;
    return reply.rcode == Rcode::noerror || reply.rcode == Rcode::nxdomain;
}

const RRset* any_servers(const Message& reply) {
    const auto found = std::ranges::find(reply.authority, RrType::ns, &RRset::type);
    return found == reply.authority.end() ? nullptr : &*found;
}

Lame misdirection(const RRset& servers) {
    return {fmt::format("is lame: it refers to {}", servers.owner)};
}

}  // namespace

std::vector<RRset> glue_for(const RRset& servers, const Message& reply, NameView zone) {
    std::vector<RRset> glue;
    for (const RRset& rrset : reply.additional) {
        if (rrset.type != RrType::a && rrset.type != RrType::aaaa) continue;
        const auto names_it = [&](Bytes server) { return NameView{server} == rrset.owner; };
        if (!rrset.owner.is_within(zone) || std::ranges::none_of(servers.records(), names_it)) continue;
        if (!rrset.records().empty())
            glue.push_back({rrset.owner, rrset.type, rrset.ttl, rrset.packed_records});
    }
    return glue;
}

ResponseType classify(const Message& reply, const Question& question, NameView zone) {
    auto positive = positive_statement(reply, question, zone);
    if (!is_acceptable(positive, reply)) return *complaint_about(reply);
    if (positive) return std::move(*positive);

    Statement negative = negative_statement(reply, question, zone);
    const bool authoritative = reply.header.has(Flag::aa);
    if (negative.kind == EntryKind::no_name) return negative;

    const RRset* const servers = enclosing(reply.authority, RrType::ns, question.name, zone);
    if (servers != nullptr && servers->owner.is_below(negative.soa ? negative.soa->owner.view() : zone)) {
        Referral referral = referral_to(*servers, reply, zone);
        // A DS is this server's to give: the child cannot be asked for it.
        if (question.type != RrType::ds || servers->owner != question.name) return referral;
        if (referral.ds && referral.ds->kind == EntryKind::answer) return std::move(*referral.ds);
        negative.is_bare = false;
        return negative;
    }
    if (negative.soa) return negative;

    if (const RRset* const others = any_servers(reply);
        others != nullptr && (servers == nullptr || !authoritative)) {
        return misdirection(*others);
    }
    return negative;
}

ResponseType classify_forwarded(const Message& reply, const Question& question) {
    // A resolver speaks for every zone above the name, and what it says is kept with this name alone.
    const NameView everywhere;
    auto positive = positive_statement(reply, question, everywhere);
    if (!is_acceptable(positive, reply)) return *complaint_about(reply);
    if (positive) return std::move(*positive);

    Statement negative = negative_statement(reply, question, everywhere);
    const RRset* const servers = any_servers(reply);
    const bool is_referral = negative.kind == EntryKind::no_data && !negative.soa && servers != nullptr &&
                             !reply.header.has(Flag::aa);
    if (is_referral) return misdirection(*servers);
    // A resolver's NXDOMAIN takes intent, as for a blocked name. An empty NOERROR may be mere failure.
    if (negative.kind == EntryKind::no_name && reply.header.has(Flag::ra)) negative.is_bare = false;
    return negative;
}

}  // namespace graftd::dns
