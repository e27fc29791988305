// The zones that one view has: its own, laid over the top level's. It owns none of them. As with Zones,
// find() is for any thread, and neither waits nor allocates.
#pragma once

#include "dns/zone/zones.hpp"

namespace graftd::dns {

class ZoneSet {
public:
    explicit ZoneSet(const Zones& top_level) noexcept : top_level_{&top_level} {}

    // That zone of `holder` takes the place of any of the top level's with the same apex.
    void lay_over(const Name& apex, const Zones& holder);
    [[nodiscard]] bool has_own() const noexcept { return !own_.empty(); }

    // As Zones::find().
    [[nodiscard]] std::optional<Zone> find(const rcu::ReadGuard& guard, NameView name, const NameKey& key,
                                           RrType type) const noexcept {
        return own_.empty() ? top_level_->find(guard, name, key, type)
                            : find_among_all(guard, name, key, type);
    }
    std::optional<Zone> find(const rcu::ReadGuard&&, NameView, const NameKey&, RrType) const = delete;

private:
    struct Own {
        Name apex;
        const Zones* holder;
    };

    [[nodiscard]] std::optional<Zone> find_among_all(const rcu::ReadGuard& guard, NameView name,
                                                     const NameKey& key, RrType type) const noexcept;

    const Zones* top_level_;
    std::vector<Own> own_;  // the longest apex first
};

}  // namespace graftd::dns
