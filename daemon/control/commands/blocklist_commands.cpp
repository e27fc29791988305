#include <algorithm>

#include "daemon/control/commands/command.hpp"
#include "daemon/control/commands/outcomes.hpp"
#include "daemon/service/service.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"

namespace graftd::daemon::commands {
namespace {

std::string list_name(const Call& call) {
    const auto name = call.text("name");
    if (!name) throw Refusal{Refusal::Code::usage, fmt::format("{} needs a 'name'", call.request.command)};
    if (const auto checked = dns::check_list_name(*name); !checked) {
        throw Refusal{Refusal::Code::usage, checked.error()};
    }
    return *name;
}

std::optional<dns::ListAction> list_action(const Call& call) {
    const auto text = call.text("action");
    if (!text) return std::nullopt;
    const auto* const known = std::ranges::find(dns::list_action_names, *text);
    if (known != dns::list_action_names.end()) {
        return static_cast<dns::ListAction>(known - dns::list_action_names.begin());
    }
    throw Refusal{Refusal::Code::usage,
                  dns::excerpt(*text) + " is not an action: the choices are nxdomain, null, refuse, allow"};
}

json::object describe(const ServedList& list) {
    const dns::ListCounts& counts = list.summary.counts;
    return {{"name", list.summary.name},
            {"action", to_text(list.summary.action)},
            {"rules", counts.rules},
            {"duplicates", counts.duplicates},
            {"lines", counts.lines()},
            {"used", counts.used},
            {"ignored", counts.ignored},
            {"unusable", counts.unusable},
            {"source", source_name(list.origin)},
            {"overrides-file", list.overrides_file}};
}

json::object load_blocklist(const Call& call) {
    const std::string name = list_name(call);
    if (call.request.files.size() > 1) throw Refusal{Refusal::Code::usage, "a blocklist is one file"};
    const control::File& file = call.request.files.front();
    const auto loaded = call.service.list_keeper().load(
        name, list_action(call),
        control::with_progress(dns::memory_input(file.name, file.content), file.content.size(),
                               call.request.on_progress));
    call.request.files.clear();
    release_free_memory();
    if (!loaded) {
        log::warning("blocklist {} was not loaded: {}", name, loaded.error().text);
        throw to_refusal(loaded.error());
    }
    json::object result = describe(loaded->list);
    result["replaced"] = loaded->replaced;
    result["warnings"] = json::array(loaded->warnings.begin(), loaded->warnings.end());
    return result;
}

json::object remove_blocklist(const Call& call) {
    const auto removed = call.service.list_keeper().remove(list_name(call));
    if (!removed) throw to_refusal(removed.error());
    release_free_memory();
    return describe(*removed);
}

json::object list_blocklists(const Call& call) {
    json::array lists;
    for (const ServedList& served : call.service.list_keeper().list()) lists.push_back(describe(served));
    return {{"blocklists", std::move(lists)}};
}

}  // namespace

std::vector<Command> blocklist_commands() {
    return {
        {.name = "blocklist load",
         .run = load_blocklist,
         .arguments = {"name", "action"},
         .takes_files = true},
        {.name = "blocklist remove", .run = remove_blocklist, .arguments = {"name"}},
        {.name = "blocklist list", .run = list_blocklists},
    };
}

}  // namespace graftd::daemon::commands
