#include <fmt/chrono.h>
#include <fmt/core.h>

#include <ranges>
#include <thread>

#include "daemon/graftctl/verb.hpp"

namespace graftd::daemon::graftctl {
namespace {

void show_history(const json::object& history) {
    constexpr std::string_view row = "{:>8} {:>10} {:>10} {:>10} {:>10} {:>10}\n";
    fmt::print(row, "AGO", "QUERIES", "HITS", "MISSES", "BLOCKED", "SERVFAIL");
    for (const json::value& each : history.at("intervals").as_array()) {
        fmt::print(row, span_of(each.at("age").as_int64() * history.at("seconds").as_int64()),
                   plain(each.at("queries")), plain(each.at("cache.hits")), plain(each.at("cache.misses")),
                   plain(each.at("answers.blocked")), plain(each.at("answers.servfail")));
    }
}

void show_query(const json::object& query) {
    std::string line = fmt::format("{:%T}", fmt::localtime(query.at("time").as_int64()));
    for (const std::string_view key : {"client", "name", "type", "rcode", "outcome"})
        line += ' ' + plain(query.at(key));
    for (const std::string_view key : {"ede", "view", "list", "rule"}) {
        if (const json::value* value = query.if_contains(key))
            line += fmt::format(" {}={}", key, plain(*value));
    }
    fmt::print("{}\n", line);
}

json::object follow_traffic(Invocation& invocation) {
    constexpr std::chrono::milliseconds pause{250};
    while (true) {
        json::object result = ask_daemon(invocation);
        if (!invocation.is_for_people) return result;
        const json::array& queries = result.at("queries").as_array();
        for (const json::value& query : std::views::reverse(queries)) show_query(query.as_object());
        if (std::fflush(stdout) != 0) return result;
        invocation.request.arguments["after"] = plain(result.at("last"));
        std::this_thread::sleep_for(pause);
    }
}

}  // namespace

Family traffic_verbs() {
    using enum Parameter::Kind;
    return {.verbs = {{"history",
                       "Print the counters of the last hour or day",
                       {{"span", optional, "hour, the default, or day"}},
                       show_history},
                      {"traffic",
                       "Print replies as they are sent, until Ctrl-C",
                       {{"name", option, "Only names that hold this text"},
                        {"client", option, "Only the client with this address"},
                        {"outcome", option, "Only cached, resolved, local, blocked, failed or refused"}},
                       nullptr,
                       follow_traffic}}};
}

}  // namespace graftd::daemon::graftctl
