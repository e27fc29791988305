#include "dns/resolver/local_authority.hpp"

#include <memory>

#include "dns/resolver/resolution.hpp"

namespace graftd::dns {
namespace {

// A zone may list an RRset's signatures apart from it, to give them their own TTLs.
std::vector<RRset> copy_section(std::span<const RRsetView> section) {
    std::vector<RRset> rrsets;
    for (const RRsetView& rrset : section) {
        for (const Bytes rdata : rrset.records)
            std::ignore = add_record(rrsets, {rrset.owner, rrset.type, rrset.ttl, rdata});
        for (const Bytes rdata : rrset.signatures) {
            std::ignore = add_record(rrsets, {rrset.owner, RrType::rrsig, rrset.ttl, rdata});
        }
    }
    return rrsets;
}

}  // namespace

Message ask_local_zone(const ZoneSet& zones, const Question& question) {
    const rcu::ReadGuard guard;
    const NameView holder = authority_name(question);
    const auto zone = zones.find(guard, holder, NameKey{holder}, RrType::a);
    if (!zone) return {.rcode = Rcode::refused};

    const auto reply = std::make_unique<Reply>();
    zone->answer(question.name, NameKey{question.name}, question.type, {.dnssec_ok = true}, *reply);
    Message message{
        .rcode = reply->rcode,
        .answer = copy_section(reply->section(Section::answer)),
        .authority = copy_section(reply->section(Section::authority)),
        .additional = copy_section(reply->section(Section::additional)),
    };
    message.header.set(Flag::aa, reply->authoritative);
    return message;
}

}  // namespace graftd::dns
