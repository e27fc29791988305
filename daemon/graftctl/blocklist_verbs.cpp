#include <fmt/core.h>

#include <ctime>

#include "daemon/control/zone_files.hpp"
#include "daemon/graftctl/verb.hpp"
#include "dns/policy/list_file.hpp"

namespace graftd::daemon::graftctl {
namespace {

using Kind = Parameter::Kind;

json::object send_list(Invocation& invocation) {
    auto file = control::gather_file(invocation.argument("file"));
    if (!file) throw control::to_refusal(file.error());
    invocation.request.files.push_back(std::move(*file));
    invocation.request.arguments.erase("file");
    return ask_daemon(invocation);
}

// By the same steps as a load, so that the two cannot disagree.
json::object check_list(Invocation& invocation) {
    const auto file = control::gather_file(invocation.argument("file"));
    if (!file) throw control::to_refusal(file.error());
    const auto built = dns::read_list(dns::memory_input(file->name, file->content), "check",
                                      dns::ListAction::nxdomain, trie::Group{});
    if (!built) throw control::to_refusal(built.error());

    json::array warnings;
    for (const auto* errors : {&built->examples, &built->doubts}) {
        for (const dns::TextError& error : *errors) warnings.emplace_back(to_text(error));
    }
    const dns::ListCounts& counts = built->list.summary.counts;
    return {{"rules", counts.rules},          {"duplicates", counts.duplicates},
            {"lines", counts.lines()},        {"used", counts.used},
            {"ignored", counts.ignored},      {"unusable", counts.unusable},
            {"warnings", std::move(warnings)}};
}

std::string counted(const json::value& count, std::string_view noun) {
    return fmt::format("{} {}{}", plain(count), noun, count == 1 ? "" : "s");
}

void show_report(const json::object& list, std::string_view before, std::string_view after) {
    for (const json::value& warning : list.at("warnings").as_array())
        fmt::print(stderr, "warning: {}\n", plain(warning));
    fmt::print("{}{}, {}{}\n", before, counted(list.at("rules"), "rule"),
               counted(list.at("duplicates"), "duplicate"), after);
    fmt::print("{}: {} used, {} ignored, {} unusable\n", counted(list.at("lines"), "line"),
               plain(list.at("used")), plain(list.at("ignored")), plain(list.at("unusable")));
}

void show_list(const json::object& list, std::string_view what) {
    show_report(list, fmt::format("blocklist {} {}: ", plain(list.at("name")), what),
                ", action " + plain(list.at("action")));
}

void show_loaded_list(const json::object& list) {
    show_list(list, list.at("replaced").as_bool() ? "replaced" : "loaded");
}

void show_removed(const json::object& list) {
    if (list.at("overrides-file").as_bool()) {
        fmt::print(stderr,
                   "warning: the list is in the configuration, and comes back when its file changes\n");
    }
    fmt::print("blocklist {} removed: {}\n", plain(list.at("name")), counted(list.at("rules"), "rule"));
}

void show_pause(const json::object& result) {
    const std::int64_t left = result.at("paused-for").as_int64();
    fmt::print("blocking is {}{}\n", left == 0 ? "on" : "paused for " + span_of(left), in_view(result));
}

void show_own_rules(const json::object& result) {
    for (const json::value& rule : result.at("rules").as_array())
        fmt::print("{} {}{}\n", plain(rule.at("action")), plain(rule.at("name")), in_view(rule.as_object()));
}

void show_refreshed(const json::object& list) {
    fmt::print("blocklist {} {}\n", plain(list.at("name")),
               list.at("changed").as_bool() && list.contains("rules")
                   ? "downloaded: " + counted(list.at("rules"), "rule")
                   : "has not changed");
}

std::string download_note(const json::object& list) {
    if (!list.contains("refresh-in")) return "";
    const json::value* time = list.if_contains("downloaded");
    std::string note =
        time == nullptr
            ? ", not downloaded yet"
            : fmt::format(", as of {} ago",
                          span_of(std::max<std::int64_t>(std::time(nullptr) - time->as_int64(), 0)));
    if (const json::value* error = list.if_contains("error"))
        note += fmt::format("; failing: {}; next try in {}", plain(*error),
                            span_of(list.at("refresh-in").as_int64()));
    return note;
}

void show_lists(const json::object& result) {
    const json::array& lists = result.at("blocklists").as_array();
    if (result.contains("paused-for")) show_pause(result);
    if (lists.empty()) return fmt::print(stderr, "no blocklists are loaded\n");

    constexpr std::string_view row = "{:<{}}  {:<8}  {:>9}  {:>8}  {}{}\n";
    std::size_t width = std::string_view{"LIST"}.size();
    for (const json::value& list : lists) width = std::max(width, plain(list.at("name")).size());
    fmt::print(row, "LIST", width, "ACTION", "RULES", "UNUSABLE", "SOURCE", "");
    for (const json::value& list : lists) {
        fmt::print(
            row, plain(list.at("name")), width, plain(list.at("action")), plain(list.at("rules")),
            plain(list.at("unusable")), plain(list.at("source")),
            list.at("overrides-file").as_bool() ? ", in place of its file" : download_note(list.as_object()));
    }
}

}  // namespace

Family blocklist_verbs() {
    const Parameter name{"name", Kind::required, "The list's name"};
    const Parameter file{"file", Kind::required,
                         "A list in any format that graftd reads, or - for standard input"};
    const Parameter action{"action", Kind::option,
                           "nxdomain, null, refuse or allow; by default the list's present one, or nxdomain"};
    return {
        "blocklist",
        "Load, change and look at blocklists",
        {
            {"load", "Apply a new list, or replace one", {name, file, action}, show_loaded_list, send_list},
            {"diff", "Show what loading a file would change", {name, file}, nullptr, send_list},
            {"rollback",
             "Return to the version before the last change",
             {name},
             [](const auto& list) { show_list(list, "rolled back"); }},
            {"remove", "Stop applying a list", {name}, show_removed},
            {"list", "List the blocklists", {}, show_lists},
            {"refresh",
             "Download a list now",
             {name, {"force", Kind::flag, "Take it even if it has shrunk to under a tenth"}},
             show_refreshed},
            {"pause",
             "Block nothing for a while",
             {{"duration", Kind::required, "Such as 30s, 5m or 1h; at most a week"}},
             show_pause},
            {"resume", "End a pause", {}, show_pause},
            {"rules", "List what block and allow have set", {}, show_own_rules},
            {"dump", "Print a list's rules", {name}},
            {"check",
             "Check a list, without a daemon",
             {file},
             [](const auto& list) { show_report(list, "", ""); },
             check_list},
        }};
}

}  // namespace graftd::daemon::graftctl
