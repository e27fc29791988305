#include <fmt/core.h>

#include "daemon/graftctl/top.hpp"
#include "daemon/graftctl/verb.hpp"

namespace graftd::daemon::graftctl {
namespace {

using Kind = Parameter::Kind;

void show_status(const json::object& status) {
    fmt::print("graftd {} has been running for {}\n", plain(status.at("version")),
               span_of(status.at("uptime").as_int64()));
    for (const std::string_view key : {"pid", "listen", "threads", "zones", "state-dir"}) {
        fmt::print("  {:<10} {}\n", key, plain(status.at(key)));
    }
    const json::value* outages = status.if_contains("outages");
    if (outages == nullptr) return;  // a daemon of release 1.0, not yet restarted
    if (outages->as_array().empty()) fmt::print("  {:<10} {}\n", "upstream", "no route is down");
    for (const json::value& outage : outages->as_array()) {
        fmt::print("  {:<10} {} has been down for {}; {}\n", "upstream", plain(outage.at("route")),
                   span_of(outage.at("down-for").as_int64()), plain(outage.at("error")));
    }
}

void show_stats(const json::object& stats) {
    std::size_t width = 0;
    for (const auto& [name, value] : stats) width = std::max(width, name.size());
    for (const auto& [name, value] : stats) fmt::print("{:<{}}  {}\n", plain(name), width, plain(value));
}

void show_reloaded(const json::object& result) {
    for (const json::value& warning : result.at("warnings").as_array())
        fmt::print(stderr, "warning: {}\n", plain(warning));
    fmt::print("reloaded {}\n", plain(result.at("file")));
    const json::value& keys = result.at("need-restart");
    if (!keys.as_array().empty()) fmt::print("a restart is needed for {}\n", plain(keys));
}

// Whether a later step has this depth before one is shallower.
bool branch_goes_on(std::span<const json::value> later, std::int64_t depth) {
    for (const json::value& step : later) {
        const std::int64_t its_depth = step.at("depth").as_int64();
        if (its_depth <= depth) return its_depth == depth;
    }
    return false;
}

void show_trace(const json::object& trace) {
    constexpr double microseconds_in_millisecond = 1000;
    const json::array& steps = trace.at("steps").as_array();
    for (const json::value& step : steps) {
        const std::span later{&step + 1, steps.end()};
        const std::int64_t depth = step.at("depth").as_int64();
        std::string branches;
        for (std::int64_t level = 1; level < depth; ++level)
            branches += branch_goes_on(later, level) ? "|  " : "   ";
        if (depth > 0) branches += branch_goes_on(later, depth) ? "|- " : "`- ";
        fmt::print("{:8.1f} ms  {}{}\n",
                   step.at("microseconds").to_number<double>() / microseconds_in_millisecond, branches,
                   plain(step.at("text")));
    }
}

}  // namespace

Family general_verbs() {
    return {
        .verbs = {
            {"status", "Tell whether graftd is up, and whether a route is down", {}, show_status},
            {"stats", "Print graftd's counters", {}, show_stats},
            top_verb(),
            {"reload", "Apply the configuration file again, and the files that it names", {}, show_reloaded},
            {"explain",
             "Resolve a name and tell how it went, step by step",
             {{"name", Kind::required, "The name to resolve, or an address"},
              {"type", Kind::optional, "The type of record; A by default, or PTR for an address"},
              {"client", Kind::option, "Tell what the client with this address gets"},
              {"destination", Kind::option,
               "The address of ours that the client asks, where a view goes by that"}},
             show_trace},
        }};
}

}  // namespace graftd::daemon::graftctl
