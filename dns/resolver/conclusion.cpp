#include "dns/resolver/conclusion.hpp"

#include <algorithm>

#include "dns/dnssec/nsec3_hash.hpp"
#include "dns/wire/rdata.hpp"

namespace graftd::dns {
namespace {

// RFC 8767 section 5: while there is stale data, a failed refresh is tried again at least this often.
constexpr std::uint32_t max_failure_ttl_with_stale_data = 30;

EntryHead living_for(std::uint32_t lifetime, EntryHead head, const Resolution& resolution) noexcept {
    head.lifetime = lifetime;
    head.expires = resolution.cache_now() + lifetime;
    return head;
}

std::uint32_t within_bounds(std::uint32_t ttl, NameView name, const Resolution& resolution) noexcept {
    return std::min({std::max(ttl, resolution.cache_settings().min_ttl), resolution.max_ttl(name),
                     CacheSettings::longest_ttl});
}

// A withdrawn domain must not keep itself alive by delegating ever deeper. A top-level domain is exempt, or
// all that it has delegated would expire in the same second: that gives it one more TTL, and no chain of
// them.
std::uint32_t within_parent(std::uint32_t ttl, const Cut& parent, const Resolution& resolution) noexcept {
    if (!parent.delegation || parent.zone.parent().is_root()) return ttl;
    return std::min(ttl, parent.delegation->view().ttl(resolution.cache_now()));
}

// A denial lives as long as its SOA says, and without one not at all (RFC 2308 section 5), unless it is
// signed.
std::uint32_t ttl_of(const Statement& statement) noexcept {
    std::uint32_t ttl = statement.is_negative() ? max_negative_ttl : CacheSettings::longest_ttl;
    if (statement.is_negative() && !statement.soa && statement.proofs.empty()) ttl = 0;
    if (statement.soa)
        ttl = std::min({ttl, statement.soa->ttl, SoaView{statement.soa->records().front()}.minimum()});
    if (statement.data) ttl = std::min(ttl, statement.data->ttl);
    if (statement.dname) ttl = std::min(ttl, statement.dname->ttl);
    for (const RRset& proof : statement.proofs) ttl = std::min(ttl, proof.ttl);
    return ttl;
}

// Its TTL has been running while keys were fetched for it.
std::uint32_t age_of(const Statement& statement, const Resolution& resolution) noexcept {
    if (!statement.received) return 0;
    const Duration age = resolution.services.clock.now() - *statement.received;
    return static_cast<std::uint32_t>(std::chrono::floor<std::chrono::seconds>(age).count());
}

std::uint32_t lifetime_of(NameView name, const Statement& statement, const Validation& validation,
                          const Resolution& resolution) {
    const std::uint32_t stated = std::min(ttl_of(statement), validation.life.original_ttl);
    const std::uint32_t age = age_of(statement, resolution);
    // The host has slept on it, so not even a failure to validate it is worth keeping.
    if (age > stated && age > resolution.settings().limits.resolution_time.count()) return 0;
    const std::uint32_t ttl = within_bounds(stated - std::min(age, stated), name, resolution);
    switch (validation.security) {
        case Security::bogus:
            // A server that could not be heard may have a sound copy.
            return resolution.has_met_outage() ? min_failure_ttl
                                               : std::clamp(ttl, min_failure_ttl, max_bogus_ttl);
        case Security::indeterminate: return min_failure_ttl;
        case Security::secure:
        case Security::insecure: break;
    }
    return std::min(ttl, validation.life.until_expiry);
}

// An alias or a missing name holds for other types too. Doubtful ones are not stretched so.
RrType scope_of(const Question& question, const Statement& statement, const Validation& validation) noexcept {
    const bool is_about_name = statement.kind != EntryKind::answer && statement.kind != EntryKind::no_data;
    const bool is_sure = validation.security < Security::bogus && !validation.skipped;
    // A broken zone may have a CNAME beside other data, and shows it only to those who ask for it.
    const bool is_typical = is_ordinary(question.type) && question.type != RrType::cname;
    // Some load balancers deny the whole name when asked for any type but A (RFC 4074 section 4.2).
    const bool is_credible = statement.kind != EntryKind::no_name || question.type == RrType::a ||
                             validation.security == Security::secure;
    return is_about_name && is_sure && is_typical && is_credible ? ordinary_types : question.type;
}

// A record made for one name on the spot (RFC 4470, RFC 7129 appendix B, RFC 9824) would only fill the cache.
// Worse, those of load balancers leave out types that the name has.
bool is_minimal(const RRset& proof) noexcept {
    if (proof.type == RrType::nsec) {
        const NameView next = NsecView{proof.records().front()}.next();
        return next == proof.owner || (!next.is_root() && as_text(next.first_label()).ends_with('\0'));
    }
    const auto owner = hash_of_label(proof.owner.first_label());
    const Bytes next = Nsec3View{proof.records().front()}.next_hash();
    if (!owner || next.size() != owner->size()) return true;
    // The hashes of two real names do not lie within a 2^-64th of the whole range.
    const auto top_of = [](Bytes hash) {
        return std::uint64_t{load_u32(hash.data())} << 32 | load_u32(&hash[4]);
    };
    return top_of(next) - top_of(*owner) <= 1;
}

// Up to the limit, at random, and those with glue first.
Buffer servers_to_use(const Referral& referral, Random& random) {
    const RdataList all = referral.servers.records();
    std::vector<Bytes> servers{all.begin(), all.end()};
    if (servers.size() > max_servers_per_delegation) {
        std::ranges::shuffle(servers, random);
        std::ranges::partition(servers, [&](Bytes server) {
            return std::ranges::any_of(referral.glue,
                                       [&](const RRset& glue) { return glue.owner == NameView{server}; });
        });
        servers.resize(max_servers_per_delegation);
    }
    Buffer packed;
    for (const Bytes server : servers) append_rdata(packed, server);
    return packed;
}

}  // namespace

EntryPtr conclude(const Resolution& resolution, const Question& question, const Statement& statement,
                  const Validation& validation) {
    const EntryHead head{
        .kind = statement.kind,
        .type = scope_of(question, statement, validation),
        .security = validation.security,
        .internal = validation.skipped || statement.is_from_referral,
        .unsigned_delegation = validation.unsigned_delegation,
    };
    // The answer to ANY is of another type than the entry, so it goes among the extras.
    const bool is_own =
        statement.data && (statement.kind == EntryKind::alias || statement.data->type == question.type);
    const RRsetView own = is_own ? statement.data->view() : RRsetView{};
    EntryBuilder entry{
        living_for(lifetime_of(question.name, statement, validation, resolution), head, resolution),
        own.records, own.signatures};
    if (statement.dname) entry.add(Section::answer, statement.dname->view());
    if (statement.data && !is_own) entry.add(Section::answer, statement.data->view());
    if (statement.soa) entry.add(Section::authority, statement.soa->view());
    for (const RRset& proof : statement.proofs) entry.add(Section::authority, proof.view());
    return make_cache_entry(question.name, std::move(entry).finish(validation.note));
}

std::vector<EntryPtr> lessons_of(const Resolution& resolution, const CacheEntry& concluded,
                                 const Statement& statement, const Validation& validation) {
    std::vector<EntryPtr> lessons;
    if (validation.security != Security::secure || statement.proofs.empty()) return lessons;
    if (!resolution.settings().aggressive_nsec) return lessons;

    const auto learn = [&](NameView name, const RRset& rrset, EntryHead head, std::uint32_t lifetime,
                           const RRset* version = nullptr) {
        EntryBuilder entry{living_for(lifetime, head, resolution), rrset.records(), rrset.signatures()};
        if (version != nullptr)
            entry.add(Section::authority, {.type = RrType::soa, .records = version->records()});
        lessons.push_back(make_cache_entry(name, std::move(entry).finish(), validation.zone_labels));
    };
    const auto learn_denial = [&](const RRset& rrset, const RRset* version) {
        const EntryHead head{.kind = EntryKind::denial, .type = rrset.type, .security = Security::secure};
        learn(rrset.owner, rrset, head, std::min(concluded.view().lifetime(), max_negative_ttl), version);
    };
    // A proof keeps the SOA that it came with, which tells what version of the zone it is of.
    const bool has_soa = statement.soa && statement.soa->owner.label_count() == validation.zone_labels;
    for (const RRset& proof : statement.proofs) {
        if (!is_minimal(proof)) learn_denial(proof, has_soa ? &*statement.soa : nullptr);
    }
    if (lessons.empty()) return lessons;

    if (has_soa) learn_denial(*statement.soa, nullptr);
    const bool is_plain = statement.data && !statement.dname && concluded.view().type() != RrType::any;
    if (validation.wildcard_labels && is_plain) {
        const Name wildcard = wildcard_under(concluded.name.suffix(*validation.wildcard_labels)).value();
        learn(wildcard, *statement.data, concluded.view().head(), concluded.view().lifetime());
    }
    return lessons;
}

EntryPtr conclude_delegation(Resolution& resolution, const Referral& referral, const Cut& parent) {
    std::uint32_t ttl = referral.servers.ttl;
    for (const RRset& glue : referral.glue) ttl = std::min(ttl, glue.ttl);
    const EntryHead head{
        .kind = EntryKind::delegation,
        .type = RrType::ns,
        .signed_zone = referral.ds && referral.ds->kind == EntryKind::answer,
    };
    const std::uint32_t lifetime =
        within_parent(within_bounds(ttl, referral.servers.owner, resolution), parent, resolution);

    const Buffer servers = servers_to_use(referral, resolution.services.upstream.random());
    EntryBuilder entry{living_for(lifetime, head, resolution), RdataList{servers}};
    for (const RRset& glue : referral.glue) {
        const auto is_its = [&](Bytes server) { return NameView{server} == glue.owner; };
        if (std::ranges::any_of(RdataList{servers}, is_its)) entry.add(Section::additional, glue.view());
    }
    return make_cache_entry(referral.servers.owner, std::move(entry).finish());
}

EntryPtr conclude_no_cut(const Resolution& resolution, NameView name, const Statement& statement,
                         const Cut& parent) {
    const std::uint32_t ttl = std::min({ttl_of(statement), max_negative_ttl, resolution.max_ttl(name)});
    const EntryHead head{.kind = EntryKind::no_cut, .type = RrType::ns};
    return make_cache_entry(
        name, EntryBuilder{living_for(within_parent(ttl, parent, resolution), head, resolution)}.finish());
}

// A zone that keeps answering badly is asked ever less often (RFC 9520 section 3.2). Silence, and whatever a
// forwarder says, may be our own network's fault, and must be got over as soon as that is.
EntryPtr conclude_failure(Resolution& resolution, const Frame& frame, const Reason& why) {
    const Question& question = frame.question;
    std::uint32_t lifetime = min_failure_ttl;
    if (!resolution.has_met_outage()) {
        const auto last =
            resolution.cache().last_failure(question.name, question.type, resolution.cache_now());
        lifetime = std::clamp(2 * last.ttl, min_failure_ttl,
                              last.has_stale_data ? max_failure_ttl_with_stale_data : max_failure_ttl);
    }
    const EntryHead head{.kind = EntryKind::failure,
                         .type = question.type,
                         .internal = frame.purpose == Purpose::address_or_glue};
    return make_cache_entry(question.name, EntryBuilder{living_for(lifetime, head, resolution)}.finish(why));
}

}  // namespace graftd::dns
