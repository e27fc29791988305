#include "daemon/control/commands/dataset_commands.hpp"
#include "dns/policy/list_text.hpp"

namespace graftd::daemon::commands {
namespace {

using ListDataset = Dataset<ListKind>;

Datasets<ListKind>& lists_of(const Call& call) {
    return call.service.components().catalog.lists;
}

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

// Unless it is given another, a list keeps the action that it has.
dns::ListAction present_action(const ListDataset* list) {
    if (list == nullptr) return dns::ListAction::nxdomain;
    if (const auto served = list->served()) return served->action;
    const auto& settings = list->settings();
    return settings ? settings->action : dns::ListAction::nxdomain;
}

auto list_parser(const Call& call) {
    if (call.request.files.size() > 1) throw Refusal{Refusal::Code::usage, "a blocklist is one file"};
    return [&call, action = list_action(call)](const ListDataset* list) {
        const control::File& file = call.request.files.front();
        dns::Input input = control::with_progress(dns::memory_input(file.name, file.content),
                                                  file.content.size(), call.request.on_progress);
        return ListKind::parsed(dns::read_list(std::move(input), list_name(call),
                                               action.value_or(present_action(list)),
                                               lists_of(call).group()));
    };
}

json::object describe(const Listing<dns::ListSummary>& listing) {
    const dns::ListSummary list = listing.served.value_or(dns::ListSummary{});
    return {{"name", listing.name},
            {"action", to_text(list.action)},
            {"rules", list.counts.rules},
            {"duplicates", list.counts.duplicates},
            {"lines", list.counts.lines()},
            {"used", list.counts.used},
            {"ignored", list.counts.ignored},
            {"unusable", list.counts.unusable},
            {"source", source_name(listing.origin)},
            {"overrides-file", listing.overrides_file}};
}

json::object describe_change(Changed<dns::ListSummary> changed) {
    const bool overrides_file = !changed.overridden_file.empty();
    if (overrides_file) {
        changed.warnings.push_back(fmt::format("this stands in place of {} until that file changes",
                                               dns::printable(changed.overridden_file.string())));
    }
    json::object result = describe(Listing<dns::ListSummary>{
        changed.summary.name, changed.summary, dns::Outage::none, changed.origin, overrides_file});
    result["replaced"] = changed.replaced;
    result["warnings"] = to_json(changed.warnings);
    return result;
}

json::object load_blocklist(const Call& call) {
    return describe_change(load_dataset(call, lists_of(call), list_name(call), list_parser(call)));
}

json::object diff_blocklist(const Call& call) {
    const std::string name = list_name(call);
    const auto compare = [&](const dns::StagedList& list, bool /*is_served*/) {
        return dns::diff_lists(call.service.components().shared.blocklists.keys(name), list.view());
    };
    json::object result = diff_dataset(call, lists_of(call), name, list_parser(call), compare);
    result["name"] = name;
    return result;
}

json::object roll_back_blocklist(const Call& call) {
    return describe_change(roll_back_dataset(call, lists_of(call), list_name(call)));
}

json::object remove_blocklist(const Call& call) {
    return describe(with_dataset(call, lists_of(call), list_name(call), std::mem_fn(&ListDataset::remove)));
}

json::object list_blocklists(const Call& call) {
    json::array lists;
    for (const auto& listing : lists_of(call).list()) {
        if (listing.served) lists.push_back(describe(listing));
    }
    return {{"blocklists", std::move(lists)}};
}

// From a copy, so that a slow client holds up no change.
json::object dump_blocklist(const Call& call) {
    const std::string name = list_name(call);
    std::string text;
    const auto copy = [&](const ListDataset& dataset) -> DataResult<dns::ListSummary> {
        const auto served = dataset.served();
        if (!served) return dataset.not_served();
        text = dns::dump_list(call.service.components().shared.blocklists.keys(name));
        return *served;
    };
    const dns::ListSummary list = with_dataset(call, lists_of(call), name, copy);
    call.print(std::exchange(text, {}));
    release_free_memory();
    return {{"name", name}, {"action", to_text(list.action)}, {"rules", list.counts.rules}};
}

}  // namespace

std::vector<Command> blocklist_commands() {
    return {
        {.name = "blocklist load",
         .run = load_blocklist,
         .arguments = {"name", "action"},
         .takes_files = true},
        {.name = "blocklist diff", .run = diff_blocklist, .arguments = {"name"}, .takes_files = true},
        {.name = "blocklist rollback", .run = roll_back_blocklist, .arguments = {"name"}},
        {.name = "blocklist remove", .run = remove_blocklist, .arguments = {"name"}},
        {.name = "blocklist list", .run = list_blocklists},
        {.name = "blocklist dump", .run = dump_blocklist, .arguments = {"name"}},
    };
}

}  // namespace graftd::daemon::commands
