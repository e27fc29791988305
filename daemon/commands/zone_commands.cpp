#include "daemon/commands/command.hpp"
#include "daemon/control/zone_files.hpp"
#include "daemon/service/service.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"
#include "dns/text/record_text.hpp"

namespace graftd::daemon::commands {
namespace {

[[noreturn]] void refuse_as_absent(const Call& call, dns::NameView apex) {
    const bool built_in = call.service.shared().zones.summary(apex).has_value();
    throw Refusal{
        Refusal::Code::not_found,
        built_in ? fmt::format("{} is built in: load a zone over it, or turn resolver.special-use-zones off",
                               to_text(apex))
                 : fmt::format("there is no zone {}", to_text(apex))};
}

json::object load(const Call& call) {
    const dns::Name apex = call.name();
    const auto loaded = call.service.zone_keeper().load(
        [&](const trie::Group& group) { return control::read_zone_files(apex, group, call.request.files); });
    call.request.files.clear();
    release_free_memory();
    if (!loaded) {
        log::warning("zone {} was not loaded: {}", to_text(apex), to_text(loaded.error()));
        throw control::to_refusal(loaded.error());
    }
    json::object result = control::describe(loaded->summary, loaded->warnings);
    result["replaced"] = loaded->replaced;
    return result;
}

json::object remove(const Call& call) {
    const dns::Name apex = call.name();
    const auto removed = call.service.zone_keeper().remove(apex);
    if (!removed) refuse_as_absent(call, apex);
    return control::describe(*removed);
}

json::object list(const Call& call) {
    const bool all = call.flag("all");
    json::array zones;
    for (const dns::ZoneSummary& zone : call.service.shared().zones.list()) {
        if (zone.built_in && !all) continue;
        json::object entry = control::describe(zone);
        entry["built-in"] = zone.built_in;
        zones.push_back(std::move(entry));
    }
    return {{"zones", std::move(zones)}};
}

json::object dump(const Call& call) {
    const dns::Name apex = call.name();
    auto snapshot = call.service.zone_keeper().snapshot(apex);
    if (!snapshot) refuse_as_absent(call, apex);
    while (const auto record = snapshot->next()) call.print(to_text(*record) + '\n');
    release_free_memory();
    return control::describe(snapshot->summary());
}

}  // namespace

std::vector<Command> zone_commands() {
    return {
        {.name = "zone load", .run = load, .arguments = {"name"}, .takes_files = true},
        {.name = "zone remove", .run = remove, .arguments = {"name"}},
        {.name = "zone list", .run = list, .arguments = {"all"}},
        {.name = "zone dump", .run = dump, .arguments = {"name"}},
    };
}

}  // namespace graftd::daemon::commands
