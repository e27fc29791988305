// A ZoneChange, checked and made ready out of sight. Its cost goes by the names that it touches, whatever
// the size of the zone.
//
// It belongs to the zone's owner. Until it is applied or dropped, the zone, and for a live one all the
// Zones, take no other change. Dropping it changes nothing.
#pragma once

#include "dns/zone/name_records.hpp"
#include "dns/zone/zones.hpp"

namespace graftd::dns {

class ZoneEdit {
public:
    struct Report {
        ZoneSummary summary;
        NameRecords::Difference difference;  // without the raising of the serial
        std::vector<NameRecords> names;      // those that differ, as they will be
        std::vector<TextError> warnings;
    };

    // The zone must be there.
    [[nodiscard]] static std::expected<ZoneEdit, TextError> prepare(Zones& zones, NameView apex,
                                                                    const ZoneChange& change);
    [[nodiscard]] static std::expected<ZoneEdit, TextError> prepare(StagedZone& zone,
                                                                    const ZoneChange& change);

    [[nodiscard]] const Report& report() const noexcept { return report_; }
    // The zone as it will be. It lasts until the edit is applied or dropped.
    [[nodiscard]] ZoneContent content() const noexcept {
        return *ZoneContent::open(edit_.writer_view().below(prefix_));
    }
    // Readers see all of it at once. publish() does no more than that, and leaves the tidying to apply().
    void publish() noexcept { edit_.publish(); }
    void apply() noexcept { edit_.apply(); }

private:
    ZoneEdit(trie::Trie& trie, Bytes prefix) : edit_{trie}, prefix_(prefix.begin(), prefix.end()) {}
    [[nodiscard]] static std::expected<ZoneEdit, TextError> prepare(trie::Trie& trie, Bytes prefix,
                                                                    const ZoneChange& change);

    trie::Edit edit_;
    Buffer prefix_;
    Report report_;
};

}  // namespace graftd::dns
