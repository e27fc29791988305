#include <fmt/core.h>

#include "daemon/graftctl/verb.hpp"

namespace graftd::daemon::graftctl {
namespace {

using Kind = Parameter::Kind;

void show_flushed(const json::object& flushed) {
    const std::string name = plain(flushed.at("name"));
    const bool tree = flushed.at("tree").as_bool();
    if (tree && name == ".") return fmt::print("flushed the whole cache\n");
    fmt::print("flushed {}{}\n", name, tree ? " and all names below it" : "");
}

}  // namespace

Family cache_verbs() {
    return {
        "cache",
        "Look into the cache, or drop from it",
        {
            {"dump", "Print cached records", {{"name", Kind::optional, "Only those at and below this name"}}},
            {"flush",
             "Drop a name, a subtree or everything",
             {{"name", Kind::optional, "The name to drop; without one, everything goes"},
              {"tree", Kind::flag, "Drop the names below it too"}},
             show_flushed},
        }};
}

}  // namespace graftd::daemon::graftctl
