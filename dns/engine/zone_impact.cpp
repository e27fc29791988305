#include "dns/engine/zone_impact.hpp"

#include "dns/zone/delegations.hpp"

namespace graftd::dns {
namespace {

// The writer goes through zones up to these sizes. The real root has about 25,000 records.
constexpr std::size_t max_root_records_walked = 200'000;
constexpr std::size_t max_records_walked = 20'000;

bool is_signed_root(const ZoneContent& zone) noexcept {
    return zone.apex().is_root() && zone.is_signed();
}

Invalidation impact_of_root_copy(const ZoneContent& before, const ZoneContent& after) {
    const Dependencies old_dependencies = root_copy_dependencies(before);
    const Dependencies new_dependencies = root_copy_dependencies(after);
    if (old_dependencies.empty() || new_dependencies.empty()) return {.scopes = {{Name{}}}};

    // New signatures are all that it takes to mend a copy that did not validate.
    Invalidation impact{.scopes = {{Name{}, false}}, .bogus = true};
    for (const Name& name : changed_names(old_dependencies, new_dependencies))
        impact.scopes.push_back({name});
    return impact;
}

// Calls `visit` for each delegation that has anything cached at or below it.
void for_each_delegation_in_use(const ZoneContent& zone, const Cache& cache,
                                trie::FunctionRef<void(const Branch&)> visit) {
    cache.for_each_name(zone.apex(), [&](NameView name) -> std::optional<Name> {
        const std::optional<Branch> delegation = delegation_over(zone, name);
        if (!delegation) return std::nullopt;
        visit(*delegation);
        return delegation->top;
    });
}

Invalidation impact_of_own_zone(const ZoneContent& before, const ZoneContent& after, const Cache& cache) {
    Invalidation impact;
    const auto compare = [&](const Branch& old) {
        if (delegation_over(after, old.top) != old) impact.scopes.push_back({old.top});
    };
    if (before.stored_summary().record_count <= max_records_walked) {
        for_each_delegation(before, compare);
    } else {
        for_each_delegation_in_use(before, cache, compare);
        impact.under_way = Scope{before.apex()};
    }
    return impact;
}

}  // namespace

Invalidation impact_of(NameView apex, const std::optional<ZoneContent>& before,
                       const std::optional<ZoneContent>& after, const Cache& cache) {
    const auto is_served = [](const std::optional<ZoneContent>& zone) {
        return zone && !zone->is_built_in() && zone->outage() == Outage::none;
    };
    if (!is_served(before) || !is_served(after)) return {.scopes = {{apex}}};
    if (is_signed_root(*before) || is_signed_root(*after)) return impact_of_root_copy(*before, *after);
    return impact_of_own_zone(*before, *after, cache);
}

bool may_delegate(const ZoneContent& zone) {
    if (zone.outage() != Outage::none) return false;
    if (zone.stored_summary().record_count > max_records_walked) return true;
    bool has_any = false;
    for_each_delegation(zone, [&](const Branch&) { has_any = true; });
    return has_any;
}

Dependency version_dependency(const ZoneSummary& zone) {
    return {zone.apex, fmt::format("zone {} {}", zone.serial, zone.digest)};
}

Dependencies root_copy_dependencies(const ZoneContent& zone) {
    if (!is_signed_root(zone) || zone.stored_summary().record_count > max_root_records_walked) return {};
    Dependencies dependencies{{Name{}, "root copy"}};
    for (const Branch& branch : top_branches(zone))
        dependencies.push_back({branch.top, fmt::format("branch {:x}", branch.digest)});
    return dependencies;
}

}  // namespace graftd::dns
