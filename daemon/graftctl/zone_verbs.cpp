#include <fmt/core.h>

#include "daemon/control/zone_files.hpp"
#include "daemon/graftctl/verb.hpp"

namespace graftd::daemon::graftctl {
namespace {

using Kind = Parameter::Kind;

std::vector<control::File> gather(const Invocation& invocation) {
    auto files = control::gather_zone_files(control::to_name(invocation.argument("name")),
                                            invocation.argument("file"));
    if (!files) throw control::to_refusal(files.error());
    return std::move(*files);
}

json::object send_zone(Invocation& invocation) {
    invocation.request.files = gather(invocation);
    invocation.request.arguments.erase("file");
    return ask_daemon(invocation);
}

json::object send_script(Invocation& invocation) {
    auto file = control::gather_file(invocation.argument("file"));
    if (!file) throw control::to_refusal(file.error());
    invocation.request.files.push_back(std::move(*file));
    invocation.request.arguments.erase("file");
    return ask_daemon(invocation);
}

// By the same steps as a load, so that the two cannot disagree.
json::object check(Invocation& invocation) {
    const auto built = control::read_zone_files(control::to_name(invocation.argument("name")), trie::Group{},
                                                gather(invocation), invocation.request.on_progress);
    if (!built) throw control::to_refusal(built.error());
    return control::describe(built->zone.summary(), built->warnings);
}

void show_zone(const json::object& zone, std::string_view what) {
    if (const json::value* warnings = zone.if_contains("warnings")) {
        for (const json::value& warning : warnings->as_array())
            fmt::print(stderr, "warning: {}\n", plain(warning));
    }
    fmt::print("zone {} {}: serial {}, {} record{}\n", plain(zone.at("name")), what, plain(zone.at("serial")),
               plain(zone.at("records")), zone.at("records") == 1 ? "" : "s");
}

void show_loaded_zone(const json::object& zone) {
    show_zone(zone, zone.at("replaced").as_bool() ? "replaced" : "loaded");
}

void show_updated(const json::object& zone) {
    if (zone.at("added") == 0 && zone.at("deleted") == 0) return show_zone(zone, "is unchanged");
    show_zone(zone, fmt::format("updated ({} added, {} deleted)", plain(zone.at("added")),
                                plain(zone.at("deleted"))));
}

std::string source_of(const json::object& zone) {
    std::string source = zone.at("built-in").as_bool() ? "built in" : plain(zone.at("source"));
    if (zone.at("overrides-file").as_bool()) source += ", over the configured file";
    if (const json::value* outage = zone.if_contains("outage")) source += "; " + plain(*outage);
    return source;
}

void show_zones(const json::object& result) {
    const json::array& zones = result.at("zones").as_array();
    if (zones.empty()) return fmt::print(stderr, "no zones are loaded\n");

    constexpr std::string_view row = "{:<{}}  {:>10}  {:>9}  {}\n";
    std::size_t width = std::string_view{"ZONE"}.size();
    for (const json::value& zone : zones) width = std::max(width, plain(zone.at("name")).size());
    fmt::print(row, "ZONE", width, "SERIAL", "RECORDS", "SOURCE");
    for (const json::value& zone : zones) {
        fmt::print(row, plain(zone.at("name")), width, plain(zone.at("serial")), plain(zone.at("records")),
                   source_of(zone.as_object()) + in_view(zone.as_object()));
    }
}

}  // namespace

Family zone_verbs() {
    const Parameter name{"name", Kind::required, "The zone's name"};
    const Parameter file{"file", Kind::required, "A master file, or - for standard input"};
    const Parameter script{"file", Kind::required, "Lines as for nsupdate, or - for standard input"};
    return {
        "zone",
        "Load, change and look at local zones",
        {
            {"load", "Serve a new zone, or replace one", {name, file}, show_loaded_zone, send_zone},
            {"diff", "Show what loading a file would change", {name, file}, nullptr, send_zone},
            {"update", "Add and delete records, as one change", {name, script}, show_updated, send_script},
            {"rollback",
             "Return to the version before the last change",
             {name},
             [](const auto& zone) { show_zone(zone, "rolled back"); }},
            {"remove", "Stop serving a zone", {name}, [](const auto& zone) { show_zone(zone, "removed"); }},
            {"list", "List the zones", {{"all", Kind::flag, "The built-in ones too"}}, show_zones},
            {"dump", "Print a zone as a master file, in canonical order", {name}},
            {"check",
             "Check a master file, without a daemon",
             {name, file},
             [](const auto& zone) { show_zone(zone, "is sound"); },
             check},
        }};
}

}  // namespace graftd::daemon::graftctl
