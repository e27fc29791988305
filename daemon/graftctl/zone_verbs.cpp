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

json::object load(Invocation& invocation) {
    invocation.request.files = gather(invocation);
    invocation.request.arguments.erase("file");
    return ask_daemon(invocation);
}

// By the same steps as a load, so that the two cannot disagree.
json::object check(Invocation& invocation) {
    const auto built = control::read_zone_files(control::to_name(invocation.argument("name")), trie::Group{},
                                                gather(invocation));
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

void show_loaded(const json::object& zone) {
    show_zone(zone, zone.at("replaced").as_bool() ? "replaced" : "loaded");
}

void show_list(const json::object& result) {
    const json::array& zones = result.at("zones").as_array();
    if (zones.empty()) return fmt::print(stderr, "no zones are loaded\n");

    constexpr std::string_view row = "{:<{}}  {:>10}  {:>9}{}\n";
    std::size_t width = std::string_view{"ZONE"}.size();
    for (const json::value& zone : zones) width = std::max(width, plain(zone.at("name")).size());
    fmt::print(row, "ZONE", width, "SERIAL", "RECORDS", "");
    for (const json::value& zone : zones) {
        fmt::print(row, plain(zone.at("name")), width, plain(zone.at("serial")), plain(zone.at("records")),
                   zone.at("built-in").as_bool() ? "  built in" : "");
    }
}

}  // namespace

Family zone_verbs() {
    const Parameter name{"name", Kind::required, "The zone's name"};
    const Parameter file{"file", Kind::required, "A master file, or - for standard input"};
    return {
        "zone",
        "Load, remove and look at local zones",
        {
            {"load", "Serve a new zone, or replace one", {name, file}, show_loaded, load},
            {"remove", "Stop serving a zone", {name}, [](const auto& zone) { show_zone(zone, "removed"); }},
            {"list", "List the zones", {{"all", Kind::flag, "The built-in ones too"}}, show_list},
            {"dump", "Print a zone as a master file, in canonical order", {name}},
            {"check",
             "Check a master file, without a daemon",
             {name, file},
             [](const auto& zone) { show_zone(zone, "is sound"); },
             check},
        }};
}

}  // namespace graftd::daemon::graftctl
