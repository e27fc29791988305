#include "daemon/control/commands/command.hpp"
#include "daemon/control/commands/outcomes.hpp"
#include "daemon/control/zone_files.hpp"
#include "daemon/service/service.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"
#include "dns/text/record_text.hpp"
#include "dns/zone/update_script.hpp"

namespace graftd::daemon::commands {
namespace {

template <typename T>
T or_refuse(const Call& call, Kept<T> outcome) {
    if (outcome) return std::move(*outcome);
    log::warning("{} {} was refused: {}", call.request.command, to_text(call.name()), outcome.error().text);
    throw to_refusal(outcome.error());
}

ZoneKeeper::Builder from_files(const Call& call) {
    return [&request = call.request, apex = call.name()](const trie::Group& group) {
        const std::vector<control::File> files = std::move(request.files);  // freed as soon as they are read
        return control::read_zone_files(apex, group, files, request.on_progress);
    };
}

json::object load_zone(const Call& call) {
    auto outcome = call.service.zone_keeper().load(call.name(), from_files(call));
    release_free_memory();
    const ChangedZone loaded = or_refuse(call, std::move(outcome));
    json::object result = control::describe(loaded.summary, loaded.warnings);
    result["replaced"] = loaded.replaced;
    return result;
}

json::object diff(const Call& call) {
    const auto difference = or_refuse(call, call.service.zone_keeper().diff(call.name(), from_files(call)));
    call.print(difference.text);
    release_free_memory();
    return {{"name", to_text(call.name())}, {"added", difference.added}, {"deleted", difference.deleted}};
}

json::object update(const Call& call) {
    if (call.request.files.size() != 1) throw Refusal{Refusal::Code::usage, "zone update takes one file"};
    const control::File& file = call.request.files.front();
    const auto change = dns::read_update_script(call.name(), dns::memory_input(file.name, file.content));
    if (!change) throw control::to_refusal(change.error());

    const ChangedZone updated = or_refuse(call, call.service.zone_keeper().update(call.name(), *change));
    json::object result = control::describe(updated.summary, updated.warnings);
    result["added"] = updated.added;
    result["deleted"] = updated.deleted;
    return result;
}

json::object rollback(const Call& call) {
    return control::describe(or_refuse(call, call.service.zone_keeper().rollback(call.name())).summary);
}

json::object remove_zone(const Call& call) {
    return control::describe(or_refuse(call, call.service.zone_keeper().remove(call.name())));
}

json::object list_zones(const Call& call) {
    const bool all = call.flag("all");
    json::array zones;
    for (const ListedZone& zone : call.service.zone_keeper().list()) {
        if (zone.summary.built_in && !all) continue;
        json::object entry = control::describe(zone.summary);
        entry["built-in"] = zone.summary.built_in;
        entry["source"] = zone.summary.built_in ? "built-in" : source_name(zone.origin);
        entry["overrides-file"] = zone.overrides_file;
        if (zone.summary.outage != dns::Outage::none) entry["outage"] = to_text(zone.summary.outage);
        zones.push_back(std::move(entry));
    }
    return {{"zones", std::move(zones)}};
}

json::object dump_zone(const Call& call) {
    auto snapshot = or_refuse(call, call.service.zone_keeper().snapshot(call.name()));
    while (const auto record = snapshot.next()) call.print(to_text(*record) + '\n');
    release_free_memory();
    return control::describe(snapshot.summary());
}

}  // namespace

std::vector<Command> zone_commands() {
    return {
        {.name = "zone load", .run = load_zone, .arguments = {"name"}, .takes_files = true},
        {.name = "zone diff", .run = diff, .arguments = {"name"}, .takes_files = true},
        {.name = "zone update", .run = update, .arguments = {"name"}, .takes_files = true},
        {.name = "zone rollback", .run = rollback, .arguments = {"name"}},
        {.name = "zone remove", .run = remove_zone, .arguments = {"name"}},
        {.name = "zone list", .run = list_zones, .arguments = {"all"}},
        {.name = "zone dump", .run = dump_zone, .arguments = {"name"}},
    };
}

}  // namespace graftd::daemon::commands
