#include "dns/policy/list_text.hpp"

#include <fmt/core.h>

#include "dns/policy/list_cursor.hpp"
#include "dns/policy/list_line.hpp"
#include "dns/policy/rule_key.hpp"
#include "dns/policy/rule_match.hpp"
#include "dns/text/record_text.hpp"

namespace graftd::dns {
namespace {

using namespace list_layout;

using RuleLines = std::vector<std::string>;
using Syntax = RuleLines (*)(const Rule& rule, const KeyRules& rules);

constexpr std::array single_scopes{RuleScope::name, RuleScope::below};

bool is_adblock(Mark mark) noexcept {
    return mark.form == RuleForm::adblock_tree || mark.form == RuleForm::adblock_name;
}

// The earlier of two rules wins, so one that holds only part of what it covers comes last.
RuleLines in_list_syntax(const Rule& rule, const KeyRules& rules) {
    const NameView name = rule.name;
    const Mark at_name = rules.mark(RuleScope::name);
    const Mark below = rules.mark(RuleScope::below);
    RuleLines lines;
    const auto add = [&](Mark mark, RuleScope scope) {
        if (mark.effect == RuleEffect::none) return;
        const RuleText written = RuleMatch{.name = name,
                                           .scope = scope,
                                           .rules = rules,
                                           .trigger = rule.trigger,
                                           .address = rule.network,
                                           .prefix_length = static_cast<std::uint8_t>(rule.prefix_length)}
                                     .text();
        const std::string text{written.view()};
        if (mark.form == RuleForm::wildcard && at_name.byte() != below.byte()) {
            lines.push_back("||" + text + '^');  // a plain star would cover the name too
        } else if (mark.form != RuleForm::bare) {
            lines.push_back(text);
        } else if (scope == RuleScope::name) {
            lines.push_back(is_boilerplate(text) ? '|' + text + '^' : "0.0.0.0 " + text);
        } else {
            lines.push_back(name.label_count() == 1 || is_boilerplate(text) ? '.' + text : text);
        }
    };
    const bool name_comes_last = at_name.form == RuleForm::adblock_tree && below.form == RuleForm::wildcard;
    if (!name_comes_last && at_name.byte() != below.byte()) add(at_name, RuleScope::name);
    add(below, RuleScope::below);
    if (name_comes_last) add(at_name, RuleScope::name);
    return lines;
}

std::string_view target_for(RuleEffect effect) noexcept {
    if (effect == RuleEffect::allow) return "rpz-passthru.";
    if (effect == RuleEffect::drop) return "rpz-drop.";
    if (effect == RuleEffect::tcp_only) return "rpz-tcp-only.";
    return effect == RuleEffect::no_data ? "*." : ".";
}

// Relative, so that it can be loaded under any apex.
std::string owner_in_zone(const Rule& rule, RuleScope scope) {
    if (is_by_address(rule.trigger))
        return std::string{address_trigger_text(rule.trigger, rule.network, rule.prefix_length).view()};
    std::string owner = scope == RuleScope::name ? "" : "*.";
    if (!rule.name.is_root()) owner += to_text(rule.name);
    owner += trigger_labels[std::to_underlying(rule.trigger)];
    if (owner.ends_with('.')) owner.pop_back();
    return owner;
}

RuleLines in_zone_syntax(const Rule& rule, const KeyRules& rules) {
    RuleLines lines;
    for (const RuleScope scope : single_scopes) {
        const std::string owner = owner_in_zone(rule, scope);
        const RuleEffect effect = rules.mark(scope).effect;
        if (effect != RuleEffect::none && effect != RuleEffect::local_data)
            lines.push_back(fmt::format("{} CNAME {}", owner, target_for(effect)));
        for (std::size_t index = 1; index < rules.chain.size(); ++index) {
            const LocalData data = LocalData::read(rules.chain[index].value());
            if (data.scope != scope) continue;
            for (const Bytes rdata : data.records) {
                lines.push_back(fmt::format("{} {} {} {}", owner, data.ttl, to_text(data.type),
                                            rdata_to_text(data.type, rdata)));
            }
        }
    }
    return lines;
}

bool needs_zone_syntax(const KeyWalk& list) {
    bool is_needed = false;
    list.for_each<ListCursor>([&](Bytes key, const KeyRules& rules) {
        if (is_pattern_key(key)) return;
        if (key.empty() || is_zone_trigger(key, rules)) is_needed = true;
        for (const RuleScope scope : single_scopes) {
            const Mark mark = rules.mark(scope);
            if (mark.effect > RuleEffect::block && !is_adblock(mark)) is_needed = true;
        }
    });
    return is_needed;
}

RuleLines lines_at(Bytes key, const KeyRules& rules, Syntax syntax) {
    if (is_pattern_key(key)) return {std::string{as_text(rules.chain.front().value())}};
    return syntax(rule_at(key).value(), rules);
}

}  // namespace

// The SOA is what gives the rules a zone's order of precedence.
std::string dump_list(const KeyWalk& list, bool has_soa) {
    const bool is_zone = has_soa || needs_zone_syntax(list);
    std::string text = is_zone ? fmt::format("$TTL {}\n", blocked_ttl) : "";
    if (has_soa) text += fmt::format("@ SOA . . 1 3600 600 86400 {}\n", blocked_ttl);
    list.for_each<ListCursor>([&](Bytes key, const KeyRules& rules) {
        for (const std::string& line : lines_at(key, rules, is_zone ? in_zone_syntax : in_list_syntax))
            text += line + '\n';
    });
    return text.empty() ? "# no rules\n" : text;
}

VersionDiff diff_lists(const KeyWalk& before, trie::View after) {
    const bool is_zone = needs_zone_syntax(before) || needs_zone_syntax(KeyWalk{after});
    return VersionDiff::between<ListCursor>(before, after, [&](Bytes key, const KeyRules& rules) {
        std::vector<VersionDiff::Line> lines;
        for (const std::string& line : lines_at(key, rules, is_zone ? in_zone_syntax : in_list_syntax))
            lines.push_back({line, line});
        return lines;
    });
}

}  // namespace graftd::dns
