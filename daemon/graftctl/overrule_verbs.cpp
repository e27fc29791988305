#include <fmt/core.h>

#include "daemon/graftctl/verb.hpp"

namespace graftd::daemon::graftctl {
namespace {

void show_rule(const json::object& rule) {
    fmt::print("{} {} and all names below it{}\n", rule.at("action") == "allow" ? "allowed" : "blocked",
               plain(rule.at("name")), in_view(rule));
}

void show_unlisted(const json::object& rule) {
    fmt::print("{} is left to the lists{}\n", plain(rule.at("name")), in_view(rule));
}

}  // namespace

Family overrule_verbs() {
    const Parameter name{"name", Parameter::Kind::required, "The name, which stands for all below it too"};
    return {.verbs = {
                {"block", "Block a name, whatever the lists say", {name}, show_rule},
                {"allow", "Allow a name, whatever the lists say", {name}, show_rule},
                {"unlist", "Take back a block or an allow", {name}, show_unlisted},
            }};
}

}  // namespace graftd::daemon::graftctl
