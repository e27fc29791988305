#include "dns/policy/list_set.hpp"

#include <bit>

#include "dns/policy/rule_buckets.hpp"
#include "dns/policy/rule_key.hpp"

namespace graftd::dns {
namespace {

using namespace list_layout;

template <typename Visit>
void for_each_slot(ListSlots slots, Visit visit) {
    for (; slots != 0; slots &= slots - 1) visit(static_cast<std::uint8_t>(std::countr_zero(slots)));
}

RuleAction action_of(RuleEffect effect, ListAction list) noexcept {
    if (list == ListAction::allow || effect == RuleEffect::allow) return RuleAction::allow;
    if (effect == RuleEffect::no_data) return RuleAction::no_data;
    if (effect == RuleEffect::drop) return RuleAction::drop;
    if (effect == RuleEffect::local_data) return RuleAction::local_data;
    if (effect == RuleEffect::tcp_only) return RuleAction::tcp_only;
    if (list == ListAction::null) return RuleAction::null;
    return list == ListAction::refuse ? RuleAction::refuse : RuleAction::nxdomain;
}

bool outranks(const RuleMatch& left, const RuleMatch& right) noexcept {
    if (left.allows() != right.allows()) return left.allows();
    if (left.name.size() != right.name.size()) return left.name.size() > right.name.size();
    return left.list < right.list;
}

// Of several addresses, that with the longest prefix decides, and then the lowest. Of several servers, that
// whose rule comes last in canonical order.
bool precedes_in_zones(const RuleMatch& left, const RuleMatch& right) noexcept {
    if (left.rank != right.rank) return left.rank < right.rank;
    if (left.trigger != right.trigger) return left.trigger < right.trigger;
    if (!is_by_address(left.trigger))
        return std::pair{left.name, left.scope} > std::pair{right.name, right.scope};
    const auto bits = [](const RuleMatch& rule) {
        return rule.prefix_length + (rule.address.is_v4() ? 96 : 0);
    };
    return bits(left) != bits(right) ? bits(left) > bits(right) : left.address < right.address;
}

template <typename Precedes>
void keep_first(std::optional<RuleMatch>& best, const std::optional<RuleMatch>& found,
                Precedes precedes) noexcept {
    if (found && (!best || precedes(*found, *best))) best = found;
}

}  // namespace

ListSet::Verdict ListSet::match(NameView name, const NameKey& key, RrType type,
                                const IpAddress* client) const noexcept {
    Verdict verdict;
    if (empty()) return verdict;
    if (const OwnRule* const own = table_->own_rules ? table_->own_rules->match(key, view_) : nullptr) {
        verdict.rule = {.list = OwnRules::list_name,
                        .action = own->allows ? RuleAction::allow : RuleAction::nxdomain,
                        .name = name.suffix(own->name.label_count()),
                        .scope = own->name.size() == name.size() ? RuleScope::name : RuleScope::below};
        return verdict;
    }

    // All the filters come first, so that their cache misses overlap.
    const AncestorHashes hashes{key.bytes()};
    ListSlots covering = 0;
    ListSlots with_patterns = 0;
    ListSlots with_triggers = 0;
    for_each_slot(slots_, [&](std::uint8_t slot) {
        const ListIndex& index = index_at(slot);
        covering |= ListSlots{index.may_cover(hashes)} << slot;
        with_patterns |= ListSlots{index.patterns != nullptr} << slot;
        with_triggers |= ListSlots{index.has_other_triggers()} << slot;
    });
    if ((covering | with_patterns | with_triggers) == 0) [[likely]]
        return verdict;

    std::optional<RuleMatch> of_zones;
    for_each_slot(covering | with_patterns, [&](std::uint8_t slot) {
        auto of_list = (covering >> slot & 1) != 0 ? match_name(slot, name, key) : std::nullopt;
        match_patterns(slot, name, type, of_list);
        const bool is_zone = index_at(slot).is_zone() && index_at(slot).action != ListAction::allow;
        is_zone ? keep_first(of_zones, of_list, precedes_in_zones)
                : keep_first(verdict.rule, of_list, outranks);
    });
    if (client != nullptr) match(Trigger::client_ip, *client, with_triggers, of_zones);
    if (of_zones && of_zones->trigger == Trigger::client_ip) of_zones->name = name;
    if (verdict.rule && (!of_zones || outranks(*verdict.rule, *of_zones))) return verdict;

    verdict.rule = of_zones;
    for (const Trigger trigger : {Trigger::ip, Trigger::nsdname, Trigger::nsip})
        verdict.undecided |= with(trigger, with_triggers, of_zones);
    return verdict;
}

// The trie may be newer or older than the index, so it is the heading that says whose rule this is.
RuleMatch ListSet::found_in(std::uint8_t slot, const KeyRules& rules, RuleScope scope) const noexcept {
    const Heading heading = Heading::read(lists_.below({&slot, 1}).find(heading_key).front().value());
    return {.list = heading.name,
            .action = action_of(rules.mark(scope).effect, heading.action),
            .scope = scope,
            .rules = rules,
            .rank = table_->ranks[slot]};
}

// In a zone the longest name decides. In any other list, a rule that allows comes before that.
std::optional<RuleMatch> ListSet::match_name(std::uint8_t slot, NameView name,
                                             const NameKey& key) const noexcept {
    std::optional<RuleMatch> best;
    const bool is_zone = index_at(slot).is_zone();
    for_each_covering(lists_.below({&slot, 1}), key.bytes(), [&](std::size_t size, const KeyRules& rules) {
        const RuleScope scope = size == key.size() ? RuleScope::name : RuleScope::below;
        if (rules.mark(scope).effect == RuleEffect::none) return;
        RuleMatch found = found_in(slot, rules, scope);
        found.name = name.suffix(labels_in_key(key.bytes().first(size)));
        if (!best || (is_zone ? found.name.size() > best->name.size() : outranks(found, *best))) best = found;
    });
    return best;
}

void ListSet::match_patterns(std::uint8_t slot, NameView name, RrType type,
                             std::optional<RuleMatch>& of_list) const noexcept {
    const ListIndex& index = index_at(slot);
    const Pattern* const pattern = index.patterns ? index.patterns->match(name, type) : nullptr;
    if (pattern == nullptr || (of_list && pattern->strength() <= (of_list->allows() ? 1U : 0U))) return;
    RuleAction action = action_of(pattern->allows ? RuleEffect::allow : RuleEffect::block, index.action);
    // NXDOMAIN would deny the other types too.
    if (action == RuleAction::nxdomain && (!pattern->types.empty() || !pattern->other_types.empty()))
        action = RuleAction::no_data;
    of_list = {.list = index.name,
               .action = action,
               .name = name,
               .scope = RuleScope::name,
               .pattern = pattern->text};
}

ListSlots ListSet::with(Trigger trigger, ListSlots zones,
                        const std::optional<RuleMatch>& best) const noexcept {
    ListSlots found = 0;
    for_each_slot(zones, [&](std::uint8_t slot) {
        const bool may_precede =
            !best || std::pair{table_->ranks[slot], trigger} <= std::pair{best->rank, best->trigger};
        if (may_precede && index_at(slot).has(trigger)) found |= ListSlots{1} << slot;
    });
    return found;
}

void ListSet::match(Trigger trigger, const IpAddress& address, ListSlots zones,
                    std::optional<RuleMatch>& best) const noexcept {
    for_each_slot(with(trigger, zones, best), [&](std::uint8_t slot) {
        const auto [size, chain] = lists_.below({&slot, 1}).longest_prefix(RuleKey{trigger, address}.bytes());
        if (size <= RuleKey::head_size) return;
        RuleMatch found = found_in(slot, KeyRules::of(chain), RuleScope::name);
        found.trigger = trigger;
        found.address = address;
        found.prefix_length = static_cast<std::uint8_t>(RuleKey::prefix_length_of(size));
        keep_first(best, found, precedes_in_zones);
    });
}

void ListSet::match_server(NameView server, ListSlots zones, std::optional<RuleMatch>& best) const noexcept {
    for_each_slot(with(Trigger::nsdname, zones, best), [&](std::uint8_t slot) {
        const RuleKey key{Trigger::nsdname, server};
        std::optional<RuleMatch> longest;
        lists_.below({&slot, 1}).for_each_prefix(key.bytes(), [&](std::size_t size, trie::Chain chain) {
            const RuleScope scope = size == key.bytes().size() ? RuleScope::name : RuleScope::below;
            if (size < RuleKey::head_size || KeyRules::of(chain).mark(scope).effect == RuleEffect::none)
                return;
            longest = found_in(slot, KeyRules::of(chain), scope);
            longest->trigger = Trigger::nsdname;
            longest->name = server.suffix(labels_in_key(key.bytes().first(size).subspan(RuleKey::head_size)));
        });
        keep_first(best, longest, precedes_in_zones);
    });
}

bool ListSet::has_rule_for(const IpAddress& client) const noexcept {
    std::optional<RuleMatch> rule;
    match(Trigger::client_ip, client, slots_, rule);
    return rule.has_value();
}

bool ListSet::has_tcp_only() const noexcept {
    bool has = false;
    for_each_slot(slots_, [&](std::uint8_t slot) { has = has || index_at(slot).has_tcp_only(); });
    return has;
}

}  // namespace graftd::dns
