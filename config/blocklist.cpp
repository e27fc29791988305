#include "config/blocklist.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/schema.hpp"
#include "dns/policy/blocklists.hpp"

namespace graftd::config {
namespace {

void read_name(const Value& value, Settings& settings) {
    if (const auto checked = dns::check_list_name(value.text()); !checked) value.reject(checked.error());
    if (std::ranges::count(settings.blocklists, value.text(), &BlocklistSettings::name) > 0) {
        value.reject(fmt::format("there is already a [[blocklist]] named \"{}\"", value.text()));
    }
    settings.blocklists.back().name = value.text();
}

void read_action(const Value& value, Settings& settings) {
    settings.blocklists.back().action = static_cast<dns::ListAction>(value.choice(dns::list_action_names));
}

void read_rules(const Value& value, Settings& settings) {
    std::string& rules = settings.blocklists.back().rules;
    for (const Value& item : value.items()) rules += item.text() + '\n';
    if (rules.empty()) value.reject("there must be at least one rule");
}

void check(const Value& table, const Settings& settings) {
    const BlocklistSettings& list = settings.blocklists.back();
    if (!list.rules.empty() && (!list.file.empty() || list.is_transferred()))
        table.reject(R"(it takes only one of "file", "rules" and "primaries")");
    list.source.check(table, !list.file.empty() || !list.rules.empty());
    if (list.is_watched && list.file.empty()) table.reject(R"("watch" goes only with "file")");
    if (list.is_transferred() && !list.zone)
        table.reject("\"primaries\" needs \"zone\", the zone to transfer");
    if (!list.is_transferred() && list.zone) table.reject("\"zone\" is only for a list with \"primaries\"");
    if (settings.blocklists.size() > dns::Blocklists::max_lists) {
        table.reject(fmt::format("there may be at most {} lists", dns::Blocklists::max_lists));
    }
}

}  // namespace

// clang-format off
Section blocklist_section() {
    using V = const Value&;
    using S = Settings&;
    return {.name = "blocklist", .add_item = [](S s) { s.blocklists.emplace_back(); }, .keys = {
        {.name = "name", .read = read_name, .required = true},
        {"file", [](V v, S s) { s.blocklists.back().file = v.path(); }},
        {"watch", [](V v, S s) { s.blocklists.back().is_watched = v.boolean(); }},
        {"rules", read_rules},
        {"action", read_action},
        {"primaries", [](V v, S s) { s.blocklists.back().source.read_primaries(v); }},
        {"zone", [](V v, S s) { s.blocklists.back().zone = v.name(); }},
        {"key", [](V v, S s) { s.blocklists.back().source.read_key(v); }},
    }, .check = check};
}
// clang-format on

}  // namespace graftd::config
