#include "dns/resolver/trust_chain.hpp"

#include <algorithm>

#include "dns/resolver/iterator.hpp"

namespace graftd::dns {
namespace {

// The trust that follows from a look-up alone, unless that found something secure.
std::optional<Trust> unless_secure(const Result<EntryPtr>& found, const Question& question, CacheTime now) {
    if (!found) {
        const Ede code = question.type == RrType::dnskey ? Ede::dnskey_missing : Ede::dnssec_indeterminate;
        return Trust{Trust::Kind::indeterminate,
                     Reason{code, fmt::format("cannot get {}: {}", question, found.error().text)}};
    }
    const CacheEntry& cache_entry = **found;
    switch (cache_entry.view().security()) {
        case Security::secure: return std::nullopt;
        case Security::insecure:
            return Trust{Trust::Kind::insecure,
                         cache_entry.view().note() ? std::optional{cache_entry.reason()} : std::nullopt};
        case Security::bogus:
            return Trust{Trust::Kind::bogus, cache_entry.reason(), {}, cache_entry.view().ttl(now)};
        case Security::indeterminate: break;
    }
    return Trust{Trust::Kind::indeterminate, cache_entry.reason()};
}

}  // namespace

Reason missing_keys(NameView zone) {
    return {Ede::dnskey_missing, fmt::format("{} has a DS or a trust anchor, but no DNSKEY", zone)};
}

std::optional<TrustChain> TrustChain::leading_to(NameView name, Resolution& resolution, const Frame& frame) {
    const ResolverSettings& settings = resolution.settings();
    auto anchor = settings.validate ? resolution.services.keyring.closest_anchor(name) : nullptr;
    if (!anchor) return std::nullopt;

    // An anchor below a negative anchor starts afresh (RFC 7646 section 3).
    const auto exempts = [&](const Name& zone) {
        return name.is_within(zone) && zone.is_within(anchor->zone);
    };
    if (std::ranges::any_of(settings.insecure, exempts)) return std::nullopt;
    // The operator's own zones are taken on trust, with what they delegate.
    const Cut configured = resolution.configured_cut(name);
    if (configured.is_authoritative() && exempts(configured.zone)) return std::nullopt;
    return TrustChain{resolution, frame, std::move(anchor)};
}

Vouchers TrustChain::vouchers(const Trust& secure) const noexcept {
    if (secure.evidence) return {.ds = secure.evidence->rrset().records};
    return {RdataList{anchor_->packed_ds}, RdataList{anchor_->packed_keys}};
}

Trust TrustChain::usable_or_insecure(Trust secure, NameView zone) const {
    auto why = vouchers(secure).unusable(zone);
    return why ? Trust{Trust::Kind::insecure, std::move(why)} : std::move(secure);
}

Task<Trust> TrustChain::vouch_for(NameView zone) {
    if (zone == anchor_->zone) co_return usable_or_insecure({Trust::Kind::secure}, zone);

    const Question question{zone, RrType::ds};
    const Result<EntryPtr> found = co_await lookup(resolution_, frame_, question, Purpose::trust);
    if (auto trust = unless_secure(found, question, resolution_.cache_now())) co_return std::move(*trust);

    const EntryHead head = (*found)->view().head();
    if (head.kind == EntryKind::answer) co_return usable_or_insecure({Trust::Kind::secure, {}, *found}, zone);
    co_return Trust{head.unsigned_delegation ? Trust::Kind::insecure : Trust::Kind::not_a_zone, {}, *found};
}

Task<Trust> TrustChain::keys_of(NameView zone) {
    Trust vouched = co_await vouch_for(zone);
    if (vouched.kind != Trust::Kind::secure) co_return vouched;

    const Question question{zone, RrType::dnskey};
    Result<EntryPtr> found = co_await lookup(resolution_, frame_, question, Purpose::trust);
    // The parent says that the zone is signed, so what was cached before it said so is out of date.
    if (found && (*found)->view().security() == Security::insecure) {
        found = co_await fetch(resolution_, frame_, question, Purpose::trust);
    }
    if (auto trust = unless_secure(found, question, resolution_.cache_now()); trust && trust->is_broken())
        co_return std::move(*trust);
    if ((*found)->view().kind() != EntryKind::answer || (*found)->view().security() != Security::secure) {
        co_return Trust{Trust::Kind::bogus, missing_keys(zone)};
    }
    co_return Trust{Trust::Kind::secure, {}, *found};
}

Task<Trust> TrustChain::find_break(NameView name, const Cut& source) {
    // While the proof that the zone is unsigned is cached, the keys that it was checked with are not needed.
    if (source.kind == Cut::Kind::delegation && source.zone.is_below(anchor_->zone) &&
        name.is_within(source.zone) && resolution_.recall({source.zone, RrType::ds}, Purpose::trust)) {
        Trust known = co_await vouch_for(source.zone);
        if (known.kind == Trust::Kind::insecure) co_return known;
    }
    std::optional<Trust> undecided;
    for (std::size_t labels = anchor_->zone.label_count(); labels <= name.label_count(); ++labels) {
        const NameView ancestor = name.suffix(labels);
        // Above the zone that answered, the cuts are known, and the names between them need not be asked
        // about.
        const bool is_above = source.zone.is_below(ancestor) && ancestor != anchor_->zone;
        if (is_above && source.kind == Cut::Kind::delegation &&
            resolution_.closest_cut(ancestor).zone != ancestor)
            continue;

        Trust trust = co_await keys_of(ancestor);
        if (trust.kind == Trust::Kind::insecure) co_return trust;
        // Below that zone, a missing link is just one more thing that its servers fail to sign.
        const bool is_below = ancestor.is_below(source.zone) && !source.is_forward();
        if (trust.kind == Trust::Kind::bogus && !is_below) co_return trust;
        if (trust.kind == Trust::Kind::bogus) break;
        if (trust.kind == Trust::Kind::indeterminate && !undecided) undecided = trust;
        if (trust.evidence && trust.evidence->view().kind() == EntryKind::no_name) break;
    }
    co_return undecided.value_or(Trust{Trust::Kind::secure});
}

}  // namespace graftd::dns
