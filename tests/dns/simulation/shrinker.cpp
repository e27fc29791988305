#include "tests/dns/simulation/shrinker.hpp"

#include <algorithm>

#include "tests/dns/simulation/run.hpp"

namespace graftd::dns::simulation {
namespace {

// The root stays, as does a zone that another leans on.
bool is_needed(const Scenario& scenario, const ZonePlan& zone) {
    const auto leans_on_it = [&](const ZonePlan& other) {
        return &other != &zone && (other.apex.is_below(zone.apex) ||
                                   std::ranges::count(other.servers, zone.apex, &NameServer::home) != 0);
    };
    return zone.apex.is_root() || std::ranges::any_of(scenario.zones, leans_on_it);
}

class Shrinker {
public:
    Shrinker(Scenario scenario, Property property) : best_{std::move(scenario)}, property_{property} {}

    [[nodiscard]] Scenario finish() &&;

private:
    void attempt(const std::function<void(Scenario&)>& edit);
    void shrink_zone(std::size_t index);

    // From the last to the first, so that the indices still to come hold.
    template <class List>
    void thin_out(List list_in, std::size_t least = 0) {
        for (std::size_t index = std::invoke(list_in, best_).size(); index-- > 0;) {
            if (std::invoke(list_in, best_).size() == least) return;
            attempt([&](Scenario& scenario) {
                auto& list = std::invoke(list_in, scenario);
                list.erase(list.begin() + static_cast<std::ptrdiff_t>(index));
            });
        }
    }

    Scenario best_;
    Property property_;
};

Scenario Shrinker::finish() && {
    for (std::string before; before != describe(best_);) {
        before = describe(best_);
        thin_out(&Scenario::queries);
        thin_out(&Scenario::faults);
        thin_out(&Scenario::incidents);
        for (std::size_t index = best_.zones.size(); index-- > 0;) shrink_zone(index);
        attempt([](Scenario& scenario) { scenario.has_ipv6_route = scenario.minimises = true; });
        attempt([](Scenario& scenario) {
            for (ClientQuery& query : scenario.queries) query = {query.at, query.question};
        });
        attempt([](Scenario& scenario) {
            for (ServerPlan& server : scenario.servers)
                server = {.is_forwarder = server.is_forwarder, .round_trip = 10ms};
        });
    }
    return std::move(best_);
}

void Shrinker::attempt(const std::function<void(Scenario&)>& edit) {
    Scenario candidate = best_;
    edit(candidate);
    const std::optional<Violation> violation = run(candidate).violation;
    if (violation && violation->property == property_) best_ = std::move(candidate);
}

void Shrinker::shrink_zone(std::size_t index) {
    const Name apex = best_.zones[index].apex;
    const auto drop_route = [&](Scenario& scenario) {
        std::erase_if(scenario.routes, [&](const RoutePlan& route) { return route.zone == apex; });
    };
    if (!is_needed(best_, best_.zones[index])) {
        const std::size_t zones = best_.zones.size();
        attempt([&](Scenario& scenario) {
            drop_route(scenario);
            std::erase_if(scenario.faults, [&](const Fault& fault) { return fault.zone == apex; });
            scenario.zones.erase(scenario.zones.begin() + static_cast<std::ptrdiff_t>(index));
        });
        if (best_.zones.size() < zones) return;
    }
    thin_out([index](Scenario& scenario) -> auto& { return scenario.zones[index].records; });
    if (best_.zones[index].is_private) return;

    attempt(drop_route);
    const bool is_stub = std::ranges::any_of(best_.routes, [&](const RoutePlan& route) {
        return route.zone == apex && route.kind == Route::Kind::stub;
    });
    if (!is_stub) thin_out([index](Scenario& scenario) -> auto& { return scenario.zones[index].servers; }, 1);
    attempt([&](Scenario& scenario) {
        scenario.zones[index].signing = ZonePlan::Signing::none;
        scenario.zones[index].is_anchored = false;
    });
    attempt([&](Scenario& scenario) {
        for (NameServer& server : scenario.zones[index].servers) server = {server.server, apex};
    });
}

}  // namespace

Scenario shrink(Scenario scenario, Property property) {
    return Shrinker{std::move(scenario), property}.finish();
}

}  // namespace graftd::dns::simulation
