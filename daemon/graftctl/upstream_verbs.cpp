#include <fmt/core.h>

#include <algorithm>
#include <ctime>

#include "daemon/graftctl/verb.hpp"

namespace graftd::daemon::graftctl {
namespace {

std::string address_of(const json::object& server) {
    std::string address = plain(server.at("address"));
    const json::value* name = server.if_contains("tls-name");
    if (name == nullptr) return address;
    const json::value* path = server.if_contains("path");
    return path != nullptr ? fmt::format("https://{}{}#{}", address, plain(*path), plain(*name))
                           : fmt::format("tls://{}#{}", address, plain(*name));
}

void show_server(const json::object& server, std::size_t address_width) {
    constexpr double microseconds_in_millisecond = 1000;
    std::string line =
        fmt::format("  {:<{}}  {}", address_of(server), address_width, plain(server.at("state")));
    if (const json::value* time = server.if_contains("microseconds"))
        line += fmt::format(", {:.1f} ms", time->to_number<double>() / microseconds_in_millisecond);
    if (const json::value* fault = server.if_contains("last-fault")) {
        const std::int64_t age = std::time(nullptr) - fault->to_number<std::int64_t>();
        line += fmt::format(", last fault {} ago", span_of(std::max<std::int64_t>(age, 0)));
    }
    fmt::print("{}\n", line);
}

void show_route(const json::object& route) {
    fmt::print("{} {}{}: {}", plain(route.at("kind")), plain(route.at("zones")), in_view(route),
               plain(route.at("state")));
    if (const json::value* length = route.if_contains("down-for"))
        fmt::print(" for {}; {}", span_of(length->as_int64()), plain(route.at("error")));
    fmt::print("\n");

    const json::array& servers = route.at("servers").as_array();
    std::size_t width = 0;
    for (const json::value& server : servers) width = std::max(width, address_of(server.as_object()).size());
    for (const json::value& server : servers) show_server(server.as_object(), width);
}

void show_routes(const json::object& result) {
    for (const json::value& route : result.at("routes").as_array()) show_route(route.as_object());
}

}  // namespace

Family upstream_verbs() {
    return {"upstream",
            "Look at the forwarders, stub servers and root servers",
            {{"list", "Tell the state of each route, and of its servers", {}, show_routes}}};
}

}  // namespace graftd::daemon::graftctl
