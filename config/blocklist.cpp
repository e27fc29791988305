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

void check(const Value& table, const Settings& settings) {
    const BlocklistSettings& list = settings.blocklists.back();
    list.source.check(table, !list.file.empty());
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
        {"action", read_action},
        {"primaries", [](V v, S s) { s.blocklists.back().source.read_primaries(v); }},
        {"zone", [](V v, S s) { s.blocklists.back().zone = v.name(); }},
        {"key", [](V v, S s) { s.blocklists.back().source.read_key(v); }},
    }, .check = check};
}
// clang-format on

}  // namespace graftd::config
