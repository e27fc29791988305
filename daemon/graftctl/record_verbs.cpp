#include <fmt/core.h>

#include "daemon/graftctl/verb.hpp"

namespace graftd::daemon::graftctl {
namespace {

void show_added_record(const json::object& result) {
    fmt::print("added {}\n", plain(result.at("record")));
}

void show_removed_records(const json::object& result) {
    const std::string count = plain(result.at("removed"));
    fmt::print("removed {} record{} of {}\n", count, count == "1" ? "" : "s", plain(result.at("name")));
}

}  // namespace

Family record_verbs() {
    return {"record",
            "Add, remove or list local names",
            {
                {"add",
                 "Serve a record, and store it",
                 {{"record", Parameter::Kind::required, "'NAME [TTL] TYPE DATA', as one argument"}},
                 show_added_record},
                {"remove",
                 "Remove the records that were added for a name",
                 {{"name", Parameter::Kind::required, "The name"},
                  {"type", Parameter::Kind::optional, "Only those of this type"}},
                 show_removed_records},
                {"list", "Print the records that were added", {}},
            }};
}

}  // namespace graftd::daemon::graftctl
