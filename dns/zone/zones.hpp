// The live set of local zones, in one Fractal Trie.
//
// Readers: any number. They never wait, and find() never allocates.
// Changes: only by the thread that `owner` names, outside any ReadGuard. A reader sees all of a zone's change
// or none of it. Failure: a change that throws std::bad_alloc leaves the zone as it was.
#pragma once

#include <vector>

#include "dns/store/key_walk.hpp"
#include "dns/store/thread_owner.hpp"
#include "dns/zone/staged_zone.hpp"
#include "dns/zone/zone.hpp"
#include "dns/zone/zone_snapshot.hpp"

namespace graftd::dns {

class Zones {
public:
    // Starts empty, with the built-in zones off.
    explicit Zones(trie::Group group = trie::Group{}) noexcept : trie_{std::move(group)} {}

    // For any thread.

    // Where zones must be built to be installed here. It also knows how much memory they take.
    [[nodiscard]] const trie::Group& group() const noexcept { return trie_.group(); }

    // The deepest zone that `key`, the key of `name`, is within. A question for DS at an apex goes to the
    // parent, if that is installed here.
    [[nodiscard]] std::optional<Zone> find(const rcu::ReadGuard& guard, NameView /*name*/, const NameKey& key,
                                           RrType type) const noexcept {
        return Zone::find(trie_.view(guard), key, type);
    }
    std::optional<Zone> find(const rcu::ReadGuard&&, NameView, const NameKey&, RrType) const = delete;

    // In canonical order, the built-in zones too.
    [[nodiscard]] std::vector<ZoneSummary> list() const;
    // These give nothing unless a zone has exactly this apex.
    [[nodiscard]] std::optional<ZoneContent> content(const rcu::ReadGuard& guard,
                                                     NameView apex) const noexcept;
    [[nodiscard]] std::optional<ZoneSummary> summary(NameView apex) const noexcept;
    // These two go in slices, so the caller must keep that zone from changing.
    [[nodiscard]] std::optional<ZoneSnapshot> snapshot(NameView apex) const;
    [[nodiscard]] KeyWalk names(NameView apex) const;

    // For the owner.

    ThreadOwner owner;

    // The zone with exactly this apex. It lasts until the next change.
    [[nodiscard]] std::optional<ZoneContent> content(NameView apex) const noexcept;

    // Hands back the version that it replaces, unless that was built in.
    std::optional<StagedZone> install(StagedZone zone);
    // Hands back the zone, and puts the built-in one of that name, if any, in its place. Gives nothing, and
    // changes nothing, unless such a zone was installed.
    std::optional<StagedZone> remove(NameView apex);
    // Switches the special-use zones on or off. An installed zone of the same name always wins.
    void serve_built_in(bool serve);

private:
    friend class ZoneEdit;

    std::optional<StagedZone> swap_in(StagedZone zone);
    StagedZone detach(NameView apex);

    trie::Trie trie_;
    bool serves_built_in_ = false;
};

}  // namespace graftd::dns
