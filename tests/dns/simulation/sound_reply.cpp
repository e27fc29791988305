#include "tests/dns/simulation/sound_reply.hpp"

#include <algorithm>

#include "tests/dns/simulation/proofs.hpp"
#include "tests/dns/simulation/zone_keys.hpp"

namespace graftd::dns::simulation {
namespace {

constexpr unsigned max_followed_aliases = 16;

const RRset& with_signature(const ModelZone& zone, Published& published) {
    if (zone.is_signed() && published.rrset.packed_signatures.empty())
        sign(published.rrset, zone.plan.apex, zone.plan.signed_until);
    return published.rrset;
}

void add_once(std::vector<RRset>& section, RRset rrset) {
    if (find_rrset(section, rrset.owner, rrset.type) == nullptr) section.push_back(std::move(rrset));
}

void extend(Duration& until, Duration arrival, std::uint32_t ttl) {
    until = std::max(until, arrival + std::chrono::seconds{ttl});
}

void add_glue(const Hierarchy& hierarchy, const ModelZone& zone, Message& message) {
    for (const NameServer& server : zone.plan.servers) {
        if (!zone.has_glue_for(server)) continue;
        for (RRset& rrset : hierarchy.addresses_of(server, zone.plan.delegation_ttl))
            message.additional.push_back(std::move(rrset));
    }
}

Match add_step(const Hierarchy& hierarchy, ModelZone& zone, const Question& question, Window window,
               Message& message) {
    ZoneVersion& version = zone.at(window.from);
    const Match match = version.match(question.name, question.type);
    if (match.kind == Match::Kind::referral) {
        message.authority.push_back(match.node->find(RrType::ns)->rrset);
        add_glue(hierarchy, *match.node->child, message);
        if (Published* const ds = match.node->find(RrType::ds)) {
            message.authority.push_back(with_signature(zone, *ds));
            extend(ds->cacheable_until, window.until, ds->rrset.ttl);
            return match;
        }
    } else if (match.source != nullptr) {
        const RRset& source = with_signature(zone, *match.source);
        if (source.type == RrType::dname) add_once(message.answer, source);
        add_once(message.answer, match.records_for(question.name));
        extend(match.source->cacheable_until, window.until, source.ttl);
        if (source.type == RrType::ns && source.owner.is_root()) add_glue(hierarchy, zone, message);
    } else {
        message.authority.push_back(soa_for_denial(zone, window.from));
        if (match.kind == Match::Kind::no_name) message.rcode = Rcode::nxdomain;
    }
    if (match.source == nullptr || match.is_wildcard)
        extend(version.denials_cacheable_until, window.until, zone.plan.negative_ttl);
    for (RRset& proof : proofs_for(zone, version, question.name, match))
        add_once(message.authority, std::move(proof));
    return match;
}

// For as long as they lead to data in the zone.
void follow_aliases(const Hierarchy& hierarchy, ModelZone& zone, Question question, Match last, Window window,
                    Message& message) {
    for (unsigned aliases = 0; last.kind == Match::Kind::alias && aliases < max_followed_aliases; ++aliases) {
        question.name = last.records_for(question.name).target();
        if (!question.name.is_below(zone.plan.apex)) return;
        const Match next = zone.at(window.from).match(question.name, question.type);
        if (next.kind != Match::Kind::alias && next.kind != Match::Kind::data) return;
        last = add_step(hierarchy, zone, question, window, message);
    }
}

}  // namespace

SoundReply authoritative_reply(Hierarchy& hierarchy, ServerId server, const Question& question,
                               Window window) {
    SoundReply reply{.zone = hierarchy.zone_on(server, holder_of(question))};
    if (reply.zone == nullptr) reply.zone = hierarchy.zone_on(server, question.name);
    if (reply.zone == nullptr) return {.message = {.rcode = Rcode::refused}};

    reply.match = add_step(hierarchy, *reply.zone, question, window, reply.message);
    if (server % 2 == 0) follow_aliases(hierarchy, *reply.zone, question, reply.match, window, reply.message);
    reply.message.header.set(Flag::aa, reply.match.kind != Match::Kind::referral);
    if (reply.match.kind == Match::Kind::data && question.type != RrType::ns) {
        Published& servers = *reply.zone->versions.front().nodes.begin()->second.find(RrType::ns);
        reply.message.authority.push_back(with_signature(*reply.zone, servers));
    }
    return reply;
}

SoundReply recursive_reply(Hierarchy& hierarchy, const Question& question, Window window) {
    SoundReply reply{.zone = &hierarchy.zone_of(question)};
    reply.message.header.set(Flag::ra);
    reply.match = add_step(hierarchy, *reply.zone, question, window, reply.message);

    Question next = question;
    Match last = reply.match;
    for (unsigned aliases = 0; last.kind == Match::Kind::alias; ++aliases) {
        if (aliases == max_followed_aliases) return {.message = {.rcode = Rcode::servfail}};
        next.name = last.records_for(next.name).target();
        last = add_step(hierarchy, hierarchy.zone_of(next), next, window, reply.message);
    }
    return reply;
}

// It keeps its own TTL, which is above the minimum that it states: the lower counts (RFC 2308 section 5).
RRset soa_for_denial(ModelZone& zone, Duration time) {
    return with_signature(zone, *zone.at(time).nodes.begin()->second.find(RrType::soa));
}

}  // namespace graftd::dns::simulation
