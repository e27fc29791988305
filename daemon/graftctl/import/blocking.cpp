#include "daemon/graftctl/import/blocking.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "daemon/graftctl/import/networks.hpp"
#include "daemon/graftctl/import/sources.hpp"
#include "daemon/graftctl/import/toml_writer.hpp"
#include "dns/policy/blocklists.hpp"

namespace graftd::daemon::importer {
namespace {

struct EffectForm {
    std::string_view name;
    std::string_view action;
    std::string_view policy_target;
};

// Only a policy zone can say the last two.
const EffectForm& form_of(BlockEffect effect) {
    static constexpr auto forms = std::to_array<EffectForm>({{"nxdomain", "nxdomain", "."},
                                                             {"null", "null", "."},
                                                             {"refuse", "refuse", "."},
                                                             {"no-data", "nxdomain", "*."},
                                                             {"drop", "nxdomain", "rpz-drop."}});
    return forms.at(std::to_underlying(effect));
}

bool needs_policy_zone(const Block& block) {
    return block.domain.is_root() || form_of(block.effect).policy_target != ".";
}

Entry::List rule_lines(const Block& block) {
    const std::string name = block.domain.text();
    if (!needs_policy_zone(block))
        return {block.scope == BlockScope::name
                    ? '|' + name + '^'
                    : "||" + (block.scope == BlockScope::tree ? name : block.domain.wildcard()) + '^'};
    const std::string data = " CNAME " + std::string{form_of(block.effect).policy_target};
    Entry::List lines;
    if (block.scope != BlockScope::below && !block.domain.is_root()) lines.push_back(name + data);
    if (block.scope != BlockScope::name) lines.push_back(block.domain.wildcard() + data);
    return lines;
}

std::size_t inline_size(const Block& block) {
    constexpr std::size_t punctuation_size = 12;
    return (block.domain.text().size() + punctuation_size) * (needs_policy_zone(block) ? 3 : 1);
}

bool leads_nowhere(const dns::IpAddress& address) {
    return is_unspecified(address) || address.is_loopback();
}

}  // namespace

dns::OrCause<> Blocking::add(Block block) {
    if (const auto checked = dns::check_rule_name(dns::Name::parse(block.domain.text()).value()); !checked)
        return std::unexpected(checked.error() + "; correct it and import again");
    block.is_read_from_line =
        block.is_read_from_line && block.directive->is_list_line && !needs_policy_zone(block);
    blocks_.push_back(std::move(block));
    return {};
}

dns::OrCause<std::string> Blocking::name_list(std::string_view wish) {
    constexpr std::size_t room_for_inline_lists = 9;
    constexpr std::size_t longest_stem = 40;
    if (list_names_.size() + room_for_inline_lists >= dns::Blocklists::max_lists)
        return std::unexpected(
            fmt::format("graftd takes {} lists at most; join some files", dns::Blocklists::max_lists));
    // Between equal rules the list that sorts first decides, and that must be an inline one.
    std::string stem = "list-" + std::string{wish.substr(0, longest_stem)};
    std::ranges::replace_if(stem, [](char each) { return !dns::check_list_name({&each, 1}); }, '-');
    std::string name = stem;
    for (unsigned number = 2; !list_names_.insert(name).second; ++number)
        name = fmt::format("{}-{}", stem, number);
    return name;
}

void Blocking::write() {
    const auto exemptions = needed_exemptions();
    Blocks effective;
    for (const Block& block : blocks_) {
        if (is_under_wildcard(block.domain, block.directive)) continue;
        const auto* const exemption = block.domain.is_root() ? nullptr : closest(exemptions, block.domain);
        if (exemption == nullptr) {
            effective.push_back(&block);
        } else if (block.directive != nullptr) {
            report_.lose(*block.directive,
                         fmt::format("{} is not blocked, as the rule that allows {} wins; narrow that rule",
                                     block.domain.text(), exemption->first.text()));
        }
    }
    move_to_list_files(effective);
    write_inline(effective);

    Entry::List rules;
    for (const auto& [domain, directive] : exemptions) rules.push_back("||" + domain.text() + '^');
    if (rules.empty()) return;
    draft_.add({"blocklist",
                "Domains that resolve as usual, within blocked ones.",
                {{"name", "inline-allow"}, {"action", "allow"}, {"rules", std::move(rules)}}});
}

bool Blocking::is_under_wildcard(const Domain& domain, const Directive* directive) {
    const auto* const wildcard =
        domain.is_root() || wildcards_.contains(domain) ? nullptr : closest(wildcards_, domain.parent());
    if (wildcard != nullptr && directive != nullptr) {
        report_.lose(
            *directive,
            fmt::format("the local records of {} also answer for {}; list single names in their place",
                        wildcard->wildcard(), domain.text()));
    }
    return wildcard != nullptr;
}

std::map<Domain, const Directive*> Blocking::needed_exemptions() {
    std::map<Domain, const Directive*> needed;
    if (exempt_.empty()) return needed;
    std::set<Domain> blocked;
    for (const Block& block : blocks_) {
        if (block.scope != BlockScope::name) blocked.insert(block.domain);
    }
    for (const auto& [domain, directive] : exempt_) {
        if (is_under_wildcard(domain, directive) || blocked.contains(domain)) continue;
        if (closest(blocked, domain) == nullptr && !overruled_.contains(domain)) continue;
        if (dns::check_rule_name(dns::Name::parse(domain.text()).value())) {
            needed.emplace(domain, directive);
        } else {
            report_.lose(*directive,
                         "no list can allow " + domain.text() + "; narrow the rule that blocks it");
        }
    }
    return needed;
}

// The files with the most rules come first, as they are the ones that may not fit.
void Blocking::move_to_list_files(Blocks& blocks) {
    std::vector<std::pair<const SourceFile*, Blocks>> files;
    std::size_t size = 0;
    for (const Block* block : blocks) {
        size += inline_size(*block);
        if (!block->is_read_from_line) continue;
        auto found = std::ranges::find(files, block->directive->file, &decltype(files)::value_type::first);
        if (found == files.end()) found = files.emplace(found, block->directive->file, Blocks{});
        found->second.push_back(block);
    }
    std::ranges::stable_sort(files, std::greater{}, [](const auto& each) { return each.second.size(); });

    for (const auto& [file, own] : files) {
        const auto effect = add_list_file(*file, own, size > max_inline_rules_size);
        if (!effect) continue;
        std::erase_if(blocks, [&](const Block* block) {
            const bool is_moved =
                block->is_read_from_line && block->directive->file == file && block->effect == *effect;
            if (is_moved) size -= inline_size(*block);
            return is_moved;
        });
    }
}

// Gives the list's effect, which is the commonest in the file.
std::optional<BlockEffect> Blocking::add_list_file(const SourceFile& file, const Blocks& blocks, bool must) {
    if (blocks.size() < min_rules_of_list_file || file.has_view) return std::nullopt;
    std::map<BlockEffect, std::set<const Directive*>> by_effect;
    for (const Block* block : blocks) by_effect[block->effect].insert(block->directive);
    const auto& [effect, directives] =
        *std::ranges::max_element(by_effect, {}, [](const auto& each) { return each.second.size(); });

    // Published lists have a few repeated and faulty lines.
    const bool is_only_list = 100 * directives.size() >= 95 * file.directive_count;
    const std::string path = locate(file.path, {"."}).string();
    std::error_code ignored;
    if (!(must || (is_only_list && file.is_included)) || !fs::is_regular_file(path, ignored) ||
        !is_utf8(path))
        return std::nullopt;
    const auto name = name_list(file.path.stem().string());
    if (!name) return std::nullopt;
    if (!is_only_list || !file.is_included) {
        report_.warn(
            file,
            "it blocks more names than a graftd.toml holds, so a [[blocklist]] reads this very file, "
            "and will warn of its other lines; move the blocking ones to a file of their own");
    }
    draft_.add({"blocklist",
                "graftd reads this file as it is, at each start and reload.",
                {{"name", *name}, {"action", std::string{form_of(effect).action}}, {"file", path}}});
    return effect;
}

void Blocking::write_inline(const Blocks& blocks) {
    std::map<std::pair<BlockEffect, bool>, Entry::List> lists;
    std::size_t size = 0;
    for (const Block* block : blocks) {
        size += inline_size(*block);
        if (size > max_inline_rules_size && block->directive != nullptr && !block->domain.is_root()) {
            report_.lose(
                *block->directive,
                "there are more rules than a graftd.toml holds; put the names in a [[blocklist]] file");
            continue;
        }
        Entry::List& rules = lists[{block->effect, needs_policy_zone(*block)}];
        if (rules.empty() && needs_policy_zone(*block)) rules = {"$ORIGIN rpz.", "$TTL 60"};
        std::ranges::move(rule_lines(*block), std::back_inserter(rules));
    }
    for (auto& [kind, rules] : lists) {
        const EffectForm& form = form_of(kind.first);
        draft_.add({"blocklist",
                    kind.second ? "A response policy zone, in which * is every name below."
                                : "In these rules ||name^ is the name and all below it.",
                    {{"name", fmt::format("inline-{}{}", form.name, kind.second ? "-policy" : "")},
                     {"action", std::string{form.action}},
                     {"rules", std::move(rules)}}});
    }
}

void SinkholeCensus::count(const Directive& directive, const dns::IpAddress& address) {
    if (leads_nowhere(address)) ++counts_[directive.file];
}

bool SinkholeCensus::blocks(const Directive& directive, const dns::IpAddress& address, Report& report) {
    if (!leads_nowhere(address) || counts_[directive.file] < min_rules_of_list_file) return false;
    if (address.is_loopback() && warned_.insert(directive.file).second)
        report.warn(directive,
                    "this file is taken for a blocklist, so its names get 0.0.0.0 or :: in place of a "
                    "loopback address");
    return true;
}

}  // namespace graftd::daemon::importer
