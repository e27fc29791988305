#include "dns/zone/zone_set.hpp"

#include <algorithm>

namespace graftd::dns {

void ZoneSet::lay_over(const Name& apex, const Zones& holder) {
    const auto is_shorter = [&](const Own& other) { return other.apex.size() < apex.size(); };
    own_.insert(std::ranges::find_if(own_, is_shorter), {apex, &holder});
}

std::optional<Zone> ZoneSet::find_among_all(const rcu::ReadGuard& guard, NameView name, const NameKey& key,
                                            RrType type) const noexcept {
    const auto deepest_over = [&](NameView holder, const NameKey& its_key) {
        const auto shared = top_level_->find(guard, holder, its_key, RrType::soa);
        for (const Own& own : own_) {
            if (shared && shared->apex().size() > own.apex.size()) break;
            if (!holder.is_within(own.apex)) continue;
            const auto zone = own.holder->find(guard, own.apex, NameKey{own.apex}, RrType::soa);
            if (zone && zone->apex() == own.apex.view()) return zone;
        }
        return shared;
    };
    const auto zone = deepest_over(name, key);
    if (!zone || type != RrType::ds || name.is_root() || zone->apex() != name) return zone;
    const auto parent = deepest_over(name.parent(), NameKey{name.parent()});
    return parent && !parent->is_built_in() && parent->content().outage() == Outage::none ? parent : zone;
}

}  // namespace graftd::dns
