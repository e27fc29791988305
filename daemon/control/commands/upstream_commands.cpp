#include "daemon/control/commands/upstream_commands.hpp"

#include "daemon/monitoring/route_monitor.hpp"

namespace graftd::daemon::commands {
namespace {

json::object server_to_json(const RouteReport::Server& server) {
    json::object result{{"address", to_text(server.configured.endpoint)}, {"state", server.state}};
    if (const auto& tls = server.configured.tls) {
        result["tls-name"] = tls->name;
        if (!tls->doh_path.empty()) result["path"] = tls->doh_path;
    }
    if (server.round_trip) result["microseconds"] = server.round_trip->count();
    if (server.last_fault) result["last-fault"] = *server.last_fault;
    return result;
}

json::object route_to_json(const RouteReport& route) {
    json::array zones;
    for (const dns::Name& zone : route.group.zones) zones.emplace_back(to_text(zone));
    json::array servers;
    for (const RouteReport::Server& server : route.servers) servers.push_back(server_to_json(server));

    json::object result{{"kind", name_of(route.group.kind)},
                        {"zones", std::move(zones)},
                        {"state", route.outage ? "down" : "up"},
                        {"servers", std::move(servers)}};
    if (!route.group.view.empty()) result["view"] = route.group.view;
    if (route.outage) {
        result["down-for"] = route.outage->length.count();
        result["error"] = dns::printable(route.outage->cause);
    }
    return result;
}

}  // namespace

json::object list_routes(RouteMonitor& monitor) {
    json::array routes;
    for (const RouteReport& route : monitor.report()) routes.push_back(route_to_json(route));
    return {{"routes", std::move(routes)}};
}

json::array list_outages(RouteMonitor& monitor) {
    json::array outages;
    for (const RouteReport& route : monitor.report()) {
        if (!route.outage) continue;
        outages.push_back(json::object{{"route", describe(route.group)},
                                       {"down-for", route.outage->length.count()},
                                       {"error", dns::printable(route.outage->cause)}});
    }
    return outages;
}

}  // namespace graftd::daemon::commands
