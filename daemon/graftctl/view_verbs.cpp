#include <fmt/core.h>

#include "daemon/graftctl/verb.hpp"

namespace graftd::daemon::graftctl {
namespace {

void show_views(const json::object& result) {
    for (const json::value& view : result.at("views").as_array()) {
        fmt::print("{}: {} answers, {} blocked\n", plain(view.at("name")), plain(view.at("answers")),
                   plain(view.at("blocked")));
        for (const std::string_view key : {"clients", "destinations", "blocklists"}) {
            const json::value* items = view.as_object().if_contains(key);
            if (items != nullptr && !items->as_array().empty())
                fmt::print("  {:<13} {}\n", key, plain(*items));
        }
        if (const std::int64_t left = view.at("paused-for").as_int64(); left > 0)
            fmt::print("  blocking is paused for {}\n", span_of(left));
    }
}

}  // namespace

Family view_verbs() {
    return {"view",
            "Look at the views",
            {{"list", "Tell whom each view is for, and what it has answered", {}, show_views}}};
}

}  // namespace graftd::daemon::graftctl
