#include "config/view.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/section_reader.hpp"
#include "dns/policy/view_id.hpp"

namespace graftd::config {
namespace {

dns::ViewSettings& view_in(Settings& settings) noexcept {
    return settings.engine.views.back();
}

void add_view(Settings& settings) {
    settings.views.emplace_back();
    settings.engine.views.push_back({.filter = settings.engine.filter, .dns64 = settings.engine.dns64});
}

// It goes into paths, of URLs and of files.
void read_view_name(const Value& value, Settings& settings) {
    const std::string& name = value.text();
    if (name.empty() || name.size() > dns::max_view_name_size ||
        !std::ranges::all_of(dns::as_bytes(name), dns::is_host_character))
        value.reject(fmt::format("use 1 to {} letters, digits, - and _", dns::max_view_name_size));
    if (std::ranges::count(settings.views, name, &ViewSources::name) > 0)
        value.reject(fmt::format("there is already a [[view]] named \"{}\"", name));
    settings.views.back().name = view_in(settings).name = name;
}

dns::ViewSettings::Destination read_destination(const Value& item) {
    const auto endpoint = dns::Endpoint::parse(item.text_after("").value_or(""), 0);
    if (!endpoint) return {item.subnet()};
    const dns::Bytes bytes = endpoint->address.bytes();
    const bool is_any = std::ranges::count(bytes, 0) == std::ssize(bytes);
    return {{endpoint->address, is_any ? 0 : static_cast<unsigned>(8 * bytes.size())}, endpoint->port};
}

// A slip would leave the view's clients without that list, and nobody would notice.
std::string read_list_name(const Value& item, const Settings& settings) {
    if (std::ranges::count(settings.blocklists, item.text(), &BlocklistSettings::name) == 0)
        item.reject(fmt::format("there is no [[blocklist]] named \"{}\"", item.text()));
    return item.text();
}

// The table is read as the top level's of that name is, into `overlay`.
Settings read_over(const Value& value, Settings overlay) {
    Section section = section_of(value.node());
    const std::string name = fmt::format("view.{}", section.name);
    section.name = name;
    read_section(section, value.node(), value.folder(), overlay);
    return overlay;
}

void read_view_routes(const Value& value, Settings& settings) {
    std::vector<dns::Route>& routes = view_in(settings).routes;
    routes = read_over(value, {.engine = {.resolver = {.routes = routes}}}).engine.resolver.routes;
    for (dns::Route& route : routes) {
        route.hides_zone =
            std::ranges::count(settings.zones, route.zone, &ZoneSettings::name) > 0 &&
            std::ranges::count(view_in(settings).zones, route.zone, &dns::ViewSettings::Zone::apex) == 0;
    }
}

void read_view_zones(const Value& value, Settings& settings) {
    for (ZoneSettings& zone : read_over(value, {}).zones) {
        zone.source.check_key(settings.keys);
        const auto is_same = [&](const ZoneSettings& other) {
            return other.name == zone.name && other.file == zone.file &&
                   other.is_watched == zone.is_watched && other.source.primaries == zone.source.primaries &&
                   other.source.key == zone.source.key;
        };
        if (std::ranges::any_of(settings.zones, is_same)) continue;  // the view has the top level's anyway
        const auto holder = std::ranges::find_if(settings.views, [&](const ViewSources& view) {
            return std::ranges::any_of(view.zones, is_same);
        });
        view_in(settings).zones.push_back(
            {zone.name, holder != settings.views.end() ? holder->name : settings.views.back().name});
        if (holder == settings.views.end()) settings.views.back().zones.push_back(std::move(zone));
    }
}

void check_view(const Value& table, const Settings& settings) {
    const dns::ViewSettings& view = settings.engine.views.back();
    if (view.clients.empty() && view.destinations.empty() && !view.has_doh_path)
        table.reject(R"(nothing can choose it: it has no "clients", no "destinations" and no DoH path)");
    if (settings.views.size() > dns::max_views)
        table.reject(fmt::format("there may be at most {} views", dns::max_views));
}

}  // namespace

// clang-format off
Section view_section() {
    using V = const Value&;
    using S = Settings&;
    return {.name = "view", .add_item = add_view, .keys = {
        {"name", read_view_name, required},
        {"clients", [](V v, S s) { view_in(s).clients = v.list(&Value::subnet); }},
        {"destinations", [](V v, S s) { view_in(s).destinations = v.list(read_destination); }},
        {"doh-path", [](V v, S s) { view_in(s).has_doh_path = v.boolean(); }},
        {"blocklists", [](V v, S s) { view_in(s).blocklists = v.list([&](V item) { return read_list_name(item, s); }); }},
        {"local", [](V v, S s) { s.views.back().local = read_over(v, {}).local; }},
        {"filter", [](V v, S s) { view_in(s).filter = read_over(v, {.engine = {.filter = s.engine.filter}}).engine.filter; }},
        {"dns64", [](V v, S s) { view_in(s).dns64 = read_over(v, {.engine = {.dns64 = s.engine.dns64}}).engine.dns64; }},
        {.name = "zone", .read = read_view_zones, .is_read_last = true},
        {.name = "forward", .read = read_view_routes, .is_read_last = true},
        {.name = "stub", .read = read_view_routes, .is_read_last = true},
    }, .check = check_view, .is_read_last = true};
}
// clang-format on

}  // namespace graftd::config
