#include "daemon/graftctl/import/routes.hpp"

#include <fmt/core.h>

namespace graftd::daemon::importer {

dns::OrCause<DraftRoute*> Routes::open(const Domain& zone) {
    if (routes_.size() >= max_routes && !zone.is_root() && !routes_.contains(zone)) {
        return std::unexpected(fmt::format(
            "only {} zones get a route, and this one goes the usual way; forward a wider zone", max_routes));
    }
    return &routes_[zone];
}

void Routes::copy(const Domain& model, const Domain& zone, std::string comment) {
    const auto* const found = closest(routes_, model);
    DraftRoute route = found == nullptr ? DraftRoute{} : found->second;
    route.comment = std::move(comment);
    routes_.try_emplace(zone, std::move(route));
}

void Routes::write(Draft& draft) const {
    for (const auto& [zone, route] : routes_) {
        const bool iterates = route.servers.empty() && route.resolv_conf.empty();
        Table table{route.is_stub && !iterates ? "stub" : "forward", route.comment, {{"zone", zone.text()}}};
        if (iterates) {
            table.entries.push_back({"iterate", true});
        } else {
            table.entries.push_back(route.servers.empty() ? Entry{"resolv-conf", route.resolv_conf}
                                                          : Entry{"servers", route.servers});
            table.entries.insert(table.entries.end(), route.options.begin(), route.options.end());
        }
        draft.add(std::move(table));
    }
}

}  // namespace graftd::daemon::importer
