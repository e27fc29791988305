#include "daemon/monitoring/route_group.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <utility>

namespace graftd::daemon {
namespace {

RouteGroup group_of(const dns::Route& route, const dns::ResolverSettings& settings) {
    using Kind = RouteGroup::Kind;
    RouteGroup group{.kind = route.kind == dns::Route::Kind::forward ? Kind::forward : Kind::stub,
                     .tcp_only = route.tcp_only};
    for (const dns::ConfiguredServer& server : route.servers) {
        if (!settings.is_loop(server)) group.servers.push_back(server);
    }
    return group;
}

RouteGroup group_of_root_hints(const dns::ResolverSettings& settings) {
    RouteGroup group{.kind = RouteGroup::Kind::iterate, .zones = {dns::Name{}}};
    for (const dns::IpAddress& hint : settings.root_hints) {
        const dns::Endpoint endpoint{hint, settings.upstream_port};
        if ((hint.is_v4() ? settings.ipv4 : settings.ipv6) && !settings.is_own(endpoint))
            group.servers.push_back({.endpoint = endpoint});
    }
    return group;
}

}  // namespace

std::vector<RouteGroup> group_routes(const dns::Settings& settings) {
    std::vector<RouteGroup> groups;
    std::map<std::string, std::size_t> places;
    bool iterates = settings.resolver.route_for(dns::Name{}) == nullptr;
    const auto add = [&](std::span<const dns::Route> routes, const std::string& view) {
        for (const dns::Route& route : routes) {
            iterates = iterates || route.kind == dns::Route::Kind::iterate || route.falls_back;
            if (route.kind == dns::Route::Kind::iterate) continue;
            RouteGroup group = group_of(route, settings.resolver);
            group.view = view;
            const auto [place, is_new] = places.try_emplace(identity_of(group), groups.size());
            if (is_new) groups.push_back(std::move(group));
            groups[place->second].zones.push_back(route.zone);
        }
    };
    add(settings.resolver.routes, {});
    for (const dns::ViewSettings& view : settings.views) add(view.routes, view.name);
    if (iterates) groups.push_back(group_of_root_hints(settings.resolver));
    return groups;
}

std::string identity_of(const RouteGroup& group) {
    std::string identity{name_of(group.kind)};
    identity += (group.tcp_only ? " tcp " : " ") + group.view;
    for (const dns::ConfiguredServer& server : group.servers) {
        identity += '\0' + to_text(server.endpoint);
        if (server.tls)
            identity += fmt::format("#{}{} {}", server.tls->name, server.tls->doh_path, server.tls->ca_file);
    }
    return identity;
}

std::string_view name_of(RouteGroup::Kind kind) noexcept {
    static constexpr auto names = std::to_array<std::string_view>({"forward", "stub", "iterate"});
    return names[std::to_underlying(kind)];
}

std::string describe(const RouteGroup& group) {
    if (group.kind == RouteGroup::Kind::iterate) return "iteration from the root";
    const std::size_t others = group.zones.size() - 1;
    return fmt::format("the [[{}]] for \"{}\"{}{}{}", name_of(group.kind), to_text(group.zones.front()),
                       others > 0 ? fmt::format(" and {} more", others) : "",
                       group.view.empty() ? "" : " of view ", group.view);
}

}  // namespace graftd::daemon
