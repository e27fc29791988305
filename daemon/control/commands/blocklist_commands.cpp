#include "daemon/control/commands/dataset_commands.hpp"
#include "daemon/data/download/downloads.hpp"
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

void add_download(json::object& list, const DownloadStatus& download) {
    if (list.at("source") == "file") list["source"] = "url";
    if (download.last_success) list["downloaded"] = *download.last_success;
    if (!download.error.empty()) list["error"] = download.error;
    list["refresh-in"] =
        std::chrono::ceil<std::chrono::seconds>(std::max(download.next_try - steady_now(), Duration{}))
            .count();
}

// One that has yet to be downloaded is listed with no rules.
std::map<std::string, json::object> described_lists(const Call& call) {
    std::map<std::string, json::object> lists;
    for (const auto& listing : lists_of(call).list()) {
        if (listing.served) lists[listing.name] = describe(listing);
    }
    for (const DownloadStatus& download : call.service.components().downloads.statuses()) {
        const Listing<dns::ListSummary> awaited{download.list, dns::ListSummary{.action = download.action}};
        add_download(lists.try_emplace(download.list, describe(awaited)).first->second, download);
    }
    return lists;
}

json::object list_blocklists(const Call& call) {
    const auto view = call.view();
    const dns::Shared& shared = call.service.components().shared;
    json::array lists;
    for (auto& [name, list] : described_lists(call)) {
        if (view->name.empty() || shared.blocklists.applies(name, view->id)) lists.push_back(std::move(list));
    }
    json::object result{{"blocklists", std::move(lists)}};
    if (const auto left = shared.blocklists.pause_left(view->id, shared.clock.now()); left.count() > 0)
        result["paused-for"] = left.count();
    return result;
}

json::object refresh_blocklist(const Call& call) {
    const std::string name = list_name(call);
    const auto has_changed = call.service.components().downloads.refresh(name, call.flag("force"));
    if (!has_changed) throw to_refusal(has_changed.error());
    json::object result = described_lists(call)[name];
    result["name"] = name;
    result["changed"] = *has_changed;
    return result;
}

// From a copy, so that a slow client holds up no change.
json::object dump_blocklist(const Call& call) {
    const std::string name = list_name(call);
    std::string text;
    const auto copy = [&](const ListDataset& dataset) -> DataResult<dns::ListSummary> {
        const auto served = dataset.served();
        if (!served) return dataset.not_served();
        text = dns::dump_list(call.service.components().shared.blocklists.keys(name), !served->soa.empty());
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
        {.name = "blocklist list", .run = list_blocklists, .arguments = {"view"}},
        {.name = "blocklist refresh", .run = refresh_blocklist, .arguments = {"name", "force"}},
        {.name = "blocklist dump", .run = dump_blocklist, .arguments = {"name"}},
    };
}

}  // namespace graftd::daemon::commands
