// A whole, checked version of a zone that is not being served: one yet to be installed, or one that was
// replaced and can be installed again.
//
// It belongs to one thread at a time. Destroying one that has been live never waits: its memory is freed
// on the reclaiming thread, after a grace period.
#pragma once

#include "dns/zone/zone_content.hpp"
#include "trie/fractal/trie.hpp"

namespace graftd::dns {

class StagedZone {
public:
    [[nodiscard]] ZoneContent content() const noexcept { return *ZoneContent::open(trie_.writer_view()); }
    [[nodiscard]] ZoneSummary summary() const noexcept { return content().summary(); }
    [[nodiscard]] NameView apex() const noexcept { return content().apex(); }
    // In the order of ZoneContent::for_each_record().
    void for_each_record(RecordVisitor visit) const { content().for_each_record(visit); }

private:
    friend class ZoneBuilder;
    friend class ZoneEdit;
    friend class Zones;

    explicit StagedZone(trie::Trie trie) noexcept : trie_{std::move(trie)} {}

    trie::Trie trie_;
};

}  // namespace graftd::dns
