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

auto list_parser(const Call& call, const std::string& name, dns::ListAction action) {
    if (call.request.files.size() > 1) throw Refusal{Refusal::Code::usage, "a blocklist is one file"};
    return [&request = call.request, &name, action](const trie::Group& group) {
        const control::File& file = request.files.front();
        dns::Input input = control::with_progress(dns::memory_input(file.name, file.content),
                                                  file.content.size(), request.on_progress);
        return ListKind::parsed(dns::read_list(std::move(input), name, action, group));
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

// What a list is set to before a command changes it.
struct Present {
    dns::ListAction action = dns::ListAction::nxdomain;
    std::filesystem::path file;  // empty unless one is configured
};

Present present_list(const Call& call, const std::string& name) {
    return lists_of(call).with(name, [](const ListDataset& list) {
        Present present;
        if (const auto& settings = list.settings()) present = {settings->action, settings->file};
        if (const auto served = list.served()) present.action = served->action;
        return present;
    });
}

json::object describe_change(Changed<dns::ListSummary> changed, const Present& before) {
    const bool overrides_file = !before.file.empty();
    if (overrides_file) {
        changed.warnings.push_back(fmt::format("this stands in place of {} until that file changes",
                                               dns::printable(before.file.string())));
    }
    json::object result = describe(Listing<dns::ListSummary>{
        changed.summary.name, changed.summary, dns::Outage::none, dns::Origin::command, overrides_file});
    result["replaced"] = changed.replaced;
    result["warnings"] = to_json(changed.warnings);
    return result;
}

json::object load_blocklist(const Call& call) {
    const std::string name = list_name(call);
    const Present before = present_list(call, name);
    const auto parse = list_parser(call, name, list_action(call).value_or(before.action));
    return describe_change(
        or_refuse(call, name, with_files(call, [&] { return lists_of(call).load(name, parse); })), before);
}

json::object diff_blocklist(const Call& call) {
    const std::string name = list_name(call);
    const auto compare = [&](const dns::StagedList& list, bool /*is_served*/) {
        return dns::diff_lists(call.service.components().shared.blocklists.keys(name), list.view());
    };
    json::object result =
        diff_dataset(call, lists_of(call), name, list_parser(call, name, dns::ListAction::nxdomain), compare);
    result["name"] = name;
    return result;
}

json::object roll_back_blocklist(const Call& call) {
    const std::string name = list_name(call);
    const Present before = present_list(call, name);
    return describe_change(or_refuse(call, name, lists_of(call).roll_back(name)), before);
}

json::object remove_blocklist(const Call& call) {
    const std::string name = list_name(call);
    return describe(or_refuse(call, name, lists_of(call).with(name, std::mem_fn(&ListDataset::remove))));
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
    const auto copy = [&](const ListDataset& list) -> DataResult<Listing<dns::ListSummary>> {
        auto listing = list.listing();
        if (!listing || !listing->served) return list.not_served();
        text = dns::dump_list(call.service.components().shared.blocklists.keys(name));
        return std::move(*listing);
    };
    const auto listing = or_refuse(call, name, lists_of(call).with(name, copy));
    call.print(std::exchange(text, {}));
    release_free_memory();
    return describe(listing);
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
