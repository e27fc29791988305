// The steps of an answer through the lists.
#include "dns/engine/walk.hpp"
#include "dns/resolver/budget.hpp"

namespace graftd::dns {
namespace {

// Name servers are looked at for these ancestors of a name. No policy is meant for the root or a top-level
// domain.
constexpr std::size_t fewest_zone_labels = 2;
constexpr std::size_t most_zone_labels = 9;

}  // namespace

Responder::Walk::Next Responder::Walk::from_lists(const NameKey& key) noexcept {
    // To allow a name is to want it to work, wherever its aliases lead.
    if (allowed_) return Next::cache;
    const ListSet::Verdict verdict =
        lists_.match(name_, key, ask_.type, progress_.blocked ? nullptr : ask_.client);
    if (verdict.undecided == 0 || progress_.blocked) return verdict.rule ? apply(*verdict.rule) : Next::cache;
    undecided_ = verdict.undecided;
    standing_rule_ = verdict.rule;
    return Next::cache;
}

Responder::Walk::Next Responder::Walk::apply(RuleMatch rule) noexcept {
    // An answer is rewritten only once, so that a wildcard may cover its own target.
    if (progress_.blocked && rule.rewrites()) return Next::cache;
    if (responder_.options_.observer != nullptr) responder_.options_.observer->rule(name_, rule);
    allowed_ = rule.allows() || (rule.action == RuleAction::tcp_only && !ask_.is_over_udp);
    if (allowed_) return Next::cache;
    if (rule.rewrites() && reply_.alias_count() >= max_alias_chain) return fail_on_loop();

    secure_ = false;
    progress_.blocked = true;
    has_met_own_data_ = has_met_own_data_ || rule.rewrites();
    if (rule.action == RuleAction::null && is_led_to_own_host()) rule.action = RuleAction::no_data;
    progress_.dropped = rule.action == RuleAction::drop;
    const auto target = rule.answer(name_, ask_.type, reply_);
    if (!target || !ask_.recursive) return Next::stop;
    name_ = *target;
    return Next::follow;
}

// `entry` is what is about to be served for the name, if anything.
Responder::Walk::Next Responder::Walk::from_late_triggers(std::optional<EntryView> entry) noexcept {
    if (entry && entry->kind() == EntryKind::answer) {
        match_addresses(Trigger::ip, entry->rrset(name_, 0));
        entry->for_each_extra(0, [&](Section section, const RRsetView& rrset) {
            if (section == Section::answer) match_addresses(Trigger::ip, rrset);
        });
    }
    const std::size_t deepest = std::min(name_.label_count(), most_zone_labels);
    for (std::size_t labels = fewest_zone_labels; entry && labels <= deepest; ++labels) {
        if ((lists_.with(Trigger::nsdname, undecided_, standing_rule_) |
             lists_.with(Trigger::nsip, undecided_, standing_rule_)) == 0)
            break;
        match_servers_of(name_.suffix(labels));
        if (progress_.missing) return Next::stop;
    }
    return standing_rule_ ? apply(*standing_rule_) : Next::cache;
}

void Responder::Walk::match_addresses(Trigger trigger, const RRsetView& rrset) noexcept {
    if (rrset.type != RrType::a && rrset.type != RrType::aaaa) return;
    for (const Bytes rdata : rrset.records) {
        lists_.match(trigger, IpAddress{rdata}, undecided_, standing_rule_);
        if (const auto behind = view_.dns64.reached_by(IpAddress{rdata}))
            lists_.match(trigger, *behind, undecided_, standing_rule_);
    }
}

// A zone may deny its own NS records or list others, so its parent's count too, for as long as they are
// cached.
void Responder::Walk::match_servers_of(NameView zone) noexcept {
    match_servers(needed_records(zone, RrType::ns).records);
    for (const trie::Leaf& leaf : responder_.find_in_cache(NameKey{zone}, view_.partition)) {
        const EntryView entry{leaf.value()};
        if (entry.kind() != EntryKind::delegation || !entry.is_fresh(now_)) continue;
        for (const Bytes server : entry.rrset(zone, 0).records)
            lists_.match_server(NameView{server}, undecided_, standing_rule_);
        entry.for_each_extra(0,
                             [&](Section, const RRsetView& glue) { match_addresses(Trigger::nsip, glue); });
    }
}

void Responder::Walk::match_servers(RdataList servers) noexcept {
    for (const Bytes server : servers) lists_.match_server(NameView{server}, undecided_, standing_rule_);
    std::size_t count = 0;
    for (const Bytes server : servers) {
        if (++count > max_servers_per_delegation ||
            lists_.with(Trigger::nsip, undecided_, standing_rule_) == 0)
            return;
        for (const RrType type : {RrType::a, RrType::aaaa})
            match_addresses(Trigger::nsip, needed_records(NameView{server}, type));
    }
}

// None if the name has none, if they cannot be had, or if they are missing: then the progress says so.
RRsetView Responder::Walk::needed_records(NameView name, RrType type) noexcept {
    if (progress_.missing) return {};
    Known known = known_in(responder_.find_in_cache(NameKey{name}, view_.partition), type);
    // Only the cache's own copy may be marked: the writer may be reading a resolution's.
    if (known.data) known.data->set_visited(true);
    bool is_settled =
        (known.data && known.data->is_fresh(now_)) || (known.problem && known.problem->is_fresh(now_));
    const ResolvedEntries* const resolved = responder_.options_.resolved;
    if (const EntryPtr* const found = resolved != nullptr ? resolved->find(name, type, false) : nullptr) {
        is_settled = true;
        if ((*found)->view().role() == Role::data) known.data = (*found)->view();
    }
    if (!is_settled && !(known.data && responder_.options_.impatient)) {
        progress_.missing = {name, type};
        progress_.has_stale = known.data.has_value();
        return {};
    }
    if (!known.data) return {};
    return known.data->kind() == EntryKind::answer ? known.data->rrset(name, 0) : RRsetView{};
}

}  // namespace graftd::dns
