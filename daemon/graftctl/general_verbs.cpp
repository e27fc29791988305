#include <fmt/core.h>

#include "daemon/graftctl/verb.hpp"

namespace graftd::daemon::graftctl {
namespace {

using Kind = Parameter::Kind;

std::string span_of(std::int64_t seconds) {
    constexpr std::int64_t minute = 60;
    constexpr std::int64_t hour = 60 * minute;
    constexpr std::int64_t day = 24 * hour;
    if (seconds < minute) return fmt::format("{}s", seconds);
    if (seconds < hour) return fmt::format("{}m {}s", seconds / minute, seconds % minute);
    if (seconds < day) return fmt::format("{}h {}m", seconds / hour, seconds % hour / minute);
    return fmt::format("{}d {}h", seconds / day, seconds % day / hour);
}

void show_status(const json::object& status) {
    fmt::print("graftd {} has been running for {}\n", plain(status.at("version")),
               span_of(status.at("uptime").as_int64()));
    for (const std::string_view key : {"pid", "listen", "threads", "zones", "state-dir"}) {
        fmt::print("  {:<10} {}\n", key, plain(status.at(key)));
    }
}

void show_stats(const json::object& stats) {
    std::size_t width = 0;
    for (const auto& [name, value] : stats) width = std::max(width, name.size());
    for (const auto& [name, value] : stats) fmt::print("{:<{}}  {}\n", plain(name), width, plain(value));
}

}  // namespace

Family general_verbs() {
    return {.verbs = {
                {"status", "Tell whether graftd is up", {}, show_status},
                {"stats", "Print graftd's counters", {}, show_stats},
                {"explain",
                 "Resolve a name and tell how it went, step by step",
                 {{"name", Kind::required, "The name to resolve"},
                  {"type", Kind::optional, "The type of record; A by default"}}},
            }};
}

}  // namespace graftd::daemon::graftctl
