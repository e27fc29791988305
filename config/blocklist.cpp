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
    settings.blocklists.back().name = settings.engine.lists.order.emplace_back(value.text());
}

void read_action(const Value& value, Settings& settings) {
    settings.blocklists.back().action = static_cast<dns::ListAction>(value.choice(dns::list_action_names));
}

void read_rules(const Value& value, Settings& settings) {
    std::string& rules = settings.blocklists.back().rules;
    for (const Value& item : value.items()) rules += item.text() + '\n';
    if (rules.empty()) value.reject("there must be at least one rule");
}

// No error quotes it: it may hold a password or a token.
void read_url(const Value& value, Settings& settings) {
    constexpr std::size_t max_url_size = 4096;
    const auto rest =
        value.text_after("https://") ? value.text_after("https://") : value.text_after("http://");
    if (!rest) value.reject("it must begin with https:// or http://; a local list takes \"file\"");
    const std::string& url = value.text();
    const auto is_of_url = [](char each) { return each > ' ' && each <= '~'; };
    if (rest->empty() || rest->starts_with('/') || url.size() > max_url_size ||
        !std::ranges::all_of(url, is_of_url))
        value.reject(fmt::format("it must name a host, and be at most {} characters of ASCII with no space",
                                 max_url_size));
    settings.blocklists.back().url = url;
}

BlocklistSettings& downloaded_list(const Value& value, Settings& settings) {
    if (!settings.blocklists.back().is_downloaded()) value.reject("it goes only with \"url\"");
    return settings.blocklists.back();
}

void read_refresh(const Value& value, Settings& settings) {
    const std::chrono::seconds refresh{value.seconds(std::chrono::seconds{std::chrono::years{1}}.count())};
    if (refresh.count() == 0) value.reject("it must be at least one second");
    downloaded_list(value, settings).refresh = refresh;
}

void read_default(const Value& value, Settings& settings) {
    if (!value.boolean()) settings.engine.lists.view_only.push_back(settings.blocklists.back().name);
}

void check(const Value& table, const Settings& settings) {
    const BlocklistSettings& list = settings.blocklists.back();
    const auto sources =
        std::ranges::count(std::array{!list.file.empty(), !list.rules.empty(), list.is_downloaded()}, true);
    if (sources > 1 || (sources == 1 && list.file.empty() && list.is_transferred()))
        table.reject(R"(it takes only one of "file", "url", "rules" and "primaries")");
    list.source.check(table, sources == 1);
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
        {"url", read_url},
        {.name = "refresh", .read = read_refresh, .is_read_last = true},
        {.name = "ca-file", .read = [](V v, S s) { downloaded_list(v, s).ca_file = v.path(); }, .is_read_last = true},
        {.name = "default", .read = read_default, .is_read_last = true},
        {"action", read_action},
        {"primaries", [](V v, S s) { s.blocklists.back().source.read_primaries(v); }},
        {"zone", [](V v, S s) { s.blocklists.back().zone = v.name(); }},
        {"key", [](V v, S s) { s.blocklists.back().source.read_key(v); }},
    }, .check = check};
}
// clang-format on

}  // namespace graftd::config
