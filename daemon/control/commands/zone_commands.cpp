#include "daemon/control/commands/dataset_commands.hpp"
#include "dns/text/record_text.hpp"
#include "dns/zone/stored_zone.hpp"
#include "dns/zone/update_script.hpp"
#include "dns/zone/zone_diff.hpp"

namespace graftd::daemon::commands {
namespace {

using ZoneDataset = Dataset<ZoneKind>;

std::vector<dns::ViewSettings::Zone> zones_of_view(const Call& call) {
    const auto settings = call.service.components().settings();
    const auto view = std::ranges::find(settings->views, call.view()->name, &dns::ViewSettings::name);
    return view != settings->views.end() ? view->zones : std::vector<dns::ViewSettings::Zone>{};
}

// A view has only the zones that the configuration gives it.
Datasets<ZoneKind>& zones_of(const Call& call) {
    Catalog& catalog = call.service.components().catalog;
    if (!call.text("view")) return catalog.zones;
    for (const dns::ViewSettings::Zone& zone : zones_of_view(call)) {
        if (zone.apex == call.name()) return catalog.zones_of(zone.holder);
    }
    throw Refusal{Refusal::Code::not_found,
                  fmt::format("the view {} has no zone {} of its own: give it a [[view.zone]]",
                              call.view()->name, to_text(call.name()))};
}

const dns::Zones& live_zones(const Call& call) {
    return ZoneKind::live(call.service.components().shared, zones_of(call).view());
}

std::string zone_name(const Call& call) {
    return dns::archive_name(call.name());
}

template <typename Job>
auto with_zone(const Call& call, Job job) {
    return with_dataset(call, zones_of(call), zone_name(call), job);
}

auto zone_parser(const Call& call) {
    return [&request = call.request, apex = call.name(),
            &group = zones_of(call).group()](const ZoneDataset* /*present*/) {
        const std::vector<control::File> files = std::move(request.files);  // freed as soon as they are read
        return ZoneKind::parsed(control::read_zone_files(apex, group, files, request.on_progress));
    };
}

json::object describe_change(const Changed<ZoneKind::Summary>& changed) {
    json::object result = control::describe(changed.summary);
    result["warnings"] = to_json(changed.warnings);
    return result;
}

dns::ZoneSummary summary_in(const Listing<ZoneKind::Summary>& zone) {
    if (zone.served) return static_cast<const dns::ZoneSummary&>(*zone.served);
    return {.apex = dns::Name::parse(zone.name).value(), .outage = zone.outage};
}

json::object load_zone(const Call& call) {
    const auto loaded = load_dataset(call, zones_of(call), zone_name(call), zone_parser(call));
    json::object result = describe_change(loaded);
    result["replaced"] = loaded.replaced;
    return result;
}

json::object diff_zone(const Call& call) {
    const dns::Zones& live = live_zones(call);
    const auto compare = [&](const dns::StagedZone& zone, bool is_served) {
        return dns::diff_zones(is_served ? live.names(zone.apex()) : dns::KeyWalk{}, zone.content());
    };
    json::object result = diff_dataset(call, zones_of(call), zone_name(call), zone_parser(call), compare);
    result["name"] = to_text(call.name());
    return result;
}

json::object update_zone(const Call& call) {
    if (call.request.files.size() != 1) throw Refusal{Refusal::Code::usage, "zone update takes one file"};
    const control::File& file = call.request.files.front();
    const auto change = dns::read_update_script(call.name(), dns::memory_input(file.name, file.content));
    if (!change) throw control::to_refusal(change.error());

    const auto updated =
        with_zone(call, [&](ZoneDataset& zone) { return zone.change(*change, dns::Origin::command); });
    json::object result = describe_change(updated);
    result["added"] = updated.added;
    result["deleted"] = updated.deleted;
    return result;
}

json::object roll_back_zone(const Call& call) {
    return control::describe(roll_back_dataset(call, zones_of(call), zone_name(call)).summary);
}

json::object remove_zone(const Call& call) {
    return control::describe(summary_in(with_zone(call, std::mem_fn(&ZoneDataset::remove))));
}

json::object list_zones(const Call& call) {
    std::map<dns::Name, json::object> in_canonical_order;
    const auto add = [&](const dns::ZoneSummary& zone, std::string_view source, bool overrides_file) {
        json::object& entry = in_canonical_order[zone.apex] = control::describe(zone);
        entry["built-in"] = zone.built_in;
        entry["source"] = source;
        entry["overrides-file"] = overrides_file;
        if (zone.outage != dns::Outage::none) entry["outage"] = to_text(zone.outage);
    };
    if (call.flag("all")) {
        for (const dns::ZoneSummary& zone : call.service.components().shared.zones.list()) {
            if (zone.built_in) add(zone, "built-in", false);
        }
    }
    const auto add_listed = [&](const Listing<ZoneKind::Summary>& zone) {
        add(summary_in(zone), source_name(zone.origin), zone.overrides_file);
    };
    Catalog& catalog = call.service.components().catalog;
    std::ranges::for_each(catalog.zones.list(), add_listed);
    for (const dns::ViewSettings::Zone& own : zones_of_view(call)) {
        for (const auto& zone : catalog.zones_of(own.holder).list()) {
            if (summary_in(zone).apex != own.apex) continue;
            add_listed(zone);
            in_canonical_order[own.apex]["view"] = own.holder;
        }
    }

    json::array zones;
    for (auto& [apex, entry] : in_canonical_order) zones.push_back(std::move(entry));
    return {{"zones", std::move(zones)}};
}

// From a copy, so that a slow client holds up no change.
json::object dump_zone(const Call& call) {
    auto snapshot = with_zone(call, [&](const ZoneDataset& zone) -> DataResult<dns::ZoneSnapshot> {
        auto copy = live_zones(call).snapshot(call.name());
        if (!copy || copy->summary().outage != dns::Outage::none) return zone.not_served();
        return std::move(*copy);
    });
    while (const auto record = snapshot.next()) call.print(to_text(*record) + '\n');
    release_free_memory();
    return control::describe(snapshot.summary());
}

}  // namespace

std::vector<Command> zone_commands() {
    return {
        {.name = "zone load", .run = load_zone, .arguments = {"name", "view"}, .takes_files = true},
        {.name = "zone diff", .run = diff_zone, .arguments = {"name", "view"}, .takes_files = true},
        {.name = "zone update", .run = update_zone, .arguments = {"name", "view"}, .takes_files = true},
        {.name = "zone rollback", .run = roll_back_zone, .arguments = {"name", "view"}},
        {.name = "zone remove", .run = remove_zone, .arguments = {"name", "view"}},
        {.name = "zone list", .run = list_zones, .arguments = {"all", "view"}},
        {.name = "zone dump", .run = dump_zone, .arguments = {"name", "view"}},
    };
}

}  // namespace graftd::daemon::commands
