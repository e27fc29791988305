#include "dns/engine/responder.hpp"

#include <charconv>

#include "dns/cache/cache_key.hpp"
#include "dns/dnssec/signature.hpp"
#include "dns/engine/walk.hpp"
#include "dns/resolver/local_authority.hpp"

namespace graftd::dns {
namespace {

constexpr std::uint32_t stale_ttl = 30;  // RFC 8767 section 4

// The key tag, if the label is `prefix` and five digits.
std::optional<unsigned> sentinel_tag(Bytes label, std::string_view prefix) noexcept {
    constexpr std::size_t digits = 5;
    if (label.size() != prefix.size() + digits ||
        !equal_ignoring_case(label.first(prefix.size()), as_bytes(prefix))) {
        return std::nullopt;
    }
    const std::string_view number = as_text(label.last(digits));
    unsigned tag = 0;
    return std::from_chars(number.begin(), number.end(), tag).ptr == number.end() ? std::optional{tag}
                                                                                  : std::nullopt;
}

// RFC 8509 section 2.2.
bool trips_sentinel(const Ask& ask, const Keyring& keyring) noexcept {
    if ((ask.type != RrType::a && ask.type != RrType::aaaa) || ask.checking_disabled) return false;
    const auto trusts = [&](unsigned tag) {
        return tag <= 0xffff && keyring.trusts_root_key(static_cast<std::uint16_t>(tag));
    };
    if (const auto tag = sentinel_tag(ask.name.first_label(), "root-key-sentinel-is-ta-"))
        return !trusts(*tag);
    if (const auto tag = sentinel_tag(ask.name.first_label(), "root-key-sentinel-not-ta-"))
        return trusts(*tag);
    return false;
}

}  // namespace

Progress Responder::Walk::run(const NameKey& first_key, trie::Chain first_chain) noexcept {
    reply_.clear();
    NameKey later_key;
    for (const NameKey* key = &first_key;; key = &later_key) {
        Next next = local_names_ == nullptr ? Next::cache : from_local_names(*key);
        if (next == Next::cache && view_.dns64.prefix) next = from_dns64();
        if (next == Next::cache) next = from_zones(*key);
        if (next == Next::cache && !lists_.empty()) next = from_lists(*key);
        if (next == Next::cache && view_.filter.refuses_questions()) next = from_filter();
        if (next == Next::cache)
            next =
                from_cache(key == &first_key ? first_chain : responder_.find_in_cache(*key, view_.partition));
        if (next == Next::stop) break;
        later_key.assign(name_);
        undecided_ = 0;
    }
    reply_.rotates = view_.cache.rotate;
    reply_.authenticated = secure_ && !progress_.missing && reply_.rcode != Rcode::servfail;
    if (reply_.authenticated && trips_sentinel(ask_, responder_.shared_.keyring)) {
        reply_.fail(Rcode::servfail, Ede::other, {"the root key sentinel's answer is no (RFC 8509)"});
    }
    return progress_;
}

// Whether the resolver knows better than this zone does.
bool Responder::Walk::yields(const Zone& zone) const noexcept {
    if (!ask_.recursive) return false;
    // The DS at an apex is the parent's, and validators need the real one (RFC 8375 section 4).
    const bool asks_parent = ask_.type == RrType::ds && name_ == zone.apex() && !name_.is_root() &&
                             (ask_.dnssec_ok || zone.is_signed());
    return asks_parent || is_root_copy(zone, view_.resolver) ||
           view_.resolver.route_overrides(name_, zone.apex(), zone.is_built_in());
}

Responder::Walk::Next Responder::Walk::from_zones(const NameKey& key) noexcept {
    const auto zone = view_.zones.find(responder_.guard_, name_, key, ask_.type);
    if (!zone || yields(*zone)) return Next::cache;
    if (is_led_to_own_host() && zone->is_built_in() && is_localhost(zone->apex())) [[unlikely]] {
        note_filtered(true, {rebinding_reason});
        return Next::stop;
    }

    const std::size_t earlier_rrsets = reply_.section(Section::answer).size();
    const ZoneOutcome outcome = zone->answer(name_, key, ask_.type, {ask_.dnssec_ok, ask_.recursive}, reply_);
    if (responder_.options_.observer != nullptr) responder_.options_.observer->zone(name_, *zone, outcome);
    const bool has_spoken =
        outcome.kind != ZoneOutcome::Kind::delegated || !ask_.recursive || outcome.name != name_;
    if (has_spoken) secure_ = false;
    has_met_own_data_ = has_met_own_data_ || !(zone->is_built_in() || zone->apex().is_root());
    if ((local_names_ != nullptr || view_.zones.has_own()) && turn_to_local_target(*zone, earlier_rrsets))
        return Next::follow;
    if (!ask_.recursive) return Next::stop;

    switch (outcome.kind) {
        case ZoneOutcome::Kind::answered: return Next::stop;
        case ZoneOutcome::Kind::alias_loop: return fail_on_loop();
        case ZoneOutcome::Kind::left_zone:
        case ZoneOutcome::Kind::delegated: break;
    }
    if (!has_spoken) return Next::cache;
    name_ = outcome.name;
    return Next::follow;
}

Responder::Walk::Next Responder::Walk::from_cache(trie::Chain chain) noexcept {
    progress_.used_cache = true;
    Known known = known_in(chain, ask_.type);
    std::optional<EntryView> problem =
        known.problem && known.problem->is_fresh(now_) ? known.problem : std::nullopt;

    if (const ResolvedEntries* const resolved = responder_.options_.resolved) [[unlikely]] {
        if (const EntryPtr* const found = resolved->find(name_, ask_.type, false)) {
            const EntryView entry = (*found)->view();
            if (entry.role() == Role::data) return from_resolved(entry);
            problem = entry;
        }
    }
    if (known.data && known.data->is_fresh(now_)) [[likely]] {
        known.data->set_visited(true);
        if (is_expiring(*known.data, now_) && view_.cache.prefetch && !problem)
            progress_.expiring = {name_, ask_.type};
        return add(*known.data, known.data->ttl(now_));
    }
    if (problem) return from_problem(*problem, known);

    progress_.has_stale = may_serve_stale(known);
    if (progress_.has_stale && responder_.options_.impatient)
        return from_stale(*known.data, "upstream is slow to answer");
    progress_.missing = {name_, ask_.type};
    return Next::stop;
}

// A resolution may use what it has found whatever the TTL, but the host may have slept in the middle of it.
Responder::Walk::Next Responder::Walk::from_resolved(EntryView entry) noexcept {
    if (now_ >= entry.expires() + stale_ttl && !is_signed_for(entry, 0)) secure_ = false;
    return add(entry, entry.ttl(now_));
}

Responder::Walk::Next Responder::Walk::from_problem(EntryView problem, const Known& known) noexcept {
    const ExtendedError why = problem.note().value_or(ExtendedError{});
    const bool has_data = problem.kind() != EntryKind::failure;
    if (has_data && ask_.checking_disabled) return add(problem, problem.ttl(now_));
    // Stale data covers for an outage, not for a zone that is known to be broken or forged.
    if (problem.security() != Security::bogus && may_serve_stale(known))
        return from_stale(*known.data, why.text);

    if (undecided_ != 0) {
        if (const Next next = from_late_triggers(std::nullopt); next != Next::cache) return next;
    }
    if (responder_.options_.observer != nullptr) responder_.options_.observer->entry(name_, problem);
    progress_.bogus = has_data;
    reply_.fail(Rcode::servfail, why.code, {why.text});
    return Next::stop;
}

bool Responder::Walk::may_serve_stale(const Known& known) const noexcept {
    if (!view_.cache.serve_stale || !known.data || now_ >= known.data->expires() + max_stale_age)
        return false;
    // What was secure is bogus once its signatures have expired.
    return known.data->security() != Security::secure || is_signed_for(*known.data, stale_ttl);
}

bool Responder::Walk::is_signed_for(EntryView entry, std::uint32_t seconds) const noexcept {
    const std::int64_t needed_until = responder_.shared_.clock.unix_time() + seconds;
    bool is_current = true;
    const auto check = [&](Section, const RRsetView& rrset) {
        is_current =
            is_current && (rrset.signatures.empty() || has_current_signature(rrset.signatures, needed_until));
    };
    check(Section::answer, entry.rrset(name_, 0));
    entry.for_each_extra(0, check);
    return is_current;
}

Responder::Walk::Next Responder::Walk::from_stale(EntryView entry, std::string_view why) noexcept {
    progress_.stale = true;
    entry.set_visited(true);
    const Next next = add(entry, stale_ttl);
    if (reply_.rcode == Rcode::servfail || progress_.filtered || !reply_.list.empty()) return next;
    reply_.explain(entry.kind() == EntryKind::no_name ? Ede::stale_nxdomain : Ede::stale_answer, {why});
    return next;
}

Responder::Walk::Next Responder::Walk::add(EntryView entry, std::uint32_t ttl) noexcept {
    if (responder_.options_.observer != nullptr) responder_.options_.observer->entry(name_, entry);
    if (undecided_ != 0) [[unlikely]] {
        if (const Next next = from_late_triggers(entry); next != Next::cache) return next;
    }
    const bool is_alias = entry.kind() == EntryKind::alias;
    if (is_alias &&
        (reply_.alias_count() >= max_alias_chain || reply_.has(Section::answer, name_, RrType::cname))) {
        return fail_on_loop();
    }
    secure_ = secure_ && entry.security() == Security::secure;
    reply_.rcode = rcode_of(entry.kind());

    // A DNAME is among the extras, and comes before its CNAME. So is the RRset that answers ANY.
    RRsetView own = entry.rrset(name_, ttl);
    if (entry.has_extras()) {
        entry.for_each_extra(ttl, [&](Section section, RRsetView rrset) {
            if (section == Section::answer && entry.type() == RrType::any) filter(rrset);
            const bool is_proof = section == Section::authority && rrset.type != RrType::soa;
            if ((!is_proof || ask_.dnssec_ok) && !rrset.records.empty()) reply_.add(section, rrset);
        });
        if (const auto note = entry.note(); note && !reply_.error) reply_.error = note;
    }
    if (view_.filter.takes_out_addresses()) filter(own);
    if (!own.records.empty()) reply_.add(Section::answer, own);

    if (!is_alias || ask_.type == RrType::cname || ask_.type == RrType::any) return Next::stop;
    name_ = own.target();
    return Next::follow;
}

Responder::Walk::Next Responder::Walk::fail_on_loop() noexcept {
    static_assert(max_alias_chain == 13);
    reply_.fail(Rcode::servfail, Ede::other, {"the aliases form a loop, or are over the limit of 13"});
    return Next::stop;
}

Responder::Responder(const Shared& shared, const rcu::ReadGuard& guard, Instant now,
                     const Options& options) noexcept
    : shared_{shared},
      guard_{guard},
      configuration_{shared.configuration(guard)},
      local_names_{shared.local_names.get(guard).get()},
      cache_{options.use_cache ? shared.cache.view(guard) : trie::View{}},
      instant_{now},
      now_{shared.cache.clock().at(now)},
      options_{options} {}

Progress Responder::answer(const Ask& ask, Reply& reply) const noexcept {
    const NameKey key{ask.name};
    return answer(ask, key, find_in_cache(key, ask.view.partition), reply);
}

Progress Responder::answer(const Ask& ask, const NameKey& key, trie::Chain chain,
                           Reply& reply) const noexcept {
    Progress progress = Walk{*this, ask, reply}.run(key, chain);
    if (ask.view.dns64.prefix && ask.type == RrType::aaaa)
        progress = synthesise_aaaa(ask, key, chain, progress, reply);
    return progress;
}

trie::Chain Responder::find_in_cache(const NameKey& key, Partition partition) const noexcept {
    return cache_.find(partition == Partition::top_level ? key.bytes() : CacheKey{key, partition}.bytes());
}

}  // namespace graftd::dns
