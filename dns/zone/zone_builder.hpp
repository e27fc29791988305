// Checks a zone's records, in any order, and fills a staging trie with them.
//
// A builder belongs to one thread, any thread. It touches nothing that is live, so a refusal, or a
// std::bad_alloc, costs no more than the builder, which must not be used again after either.
#pragma once

#include <expected>
#include <memory>
#include <string>
#include <vector>

#include "dns/text/error.hpp"
#include "dns/zone/staged_zone.hpp"

namespace graftd::dns {

struct ZoneLimits {
    std::size_t records = 20'000'000;          // offered, duplicates and skipped ones too
    std::size_t bytes = std::size_t{2} << 30;  // of their owners and data
    std::size_t warnings = 20;                 // kept; the rest are only counted
};

struct BuiltZone {
    StagedZone zone;
    // If there were more than the limit, one more at the end says how many.
    std::vector<TextError> warnings;
};

class ZoneBuilder {
public:
    // The zone can be installed only in the Zones whose group() this is. To check a zone, any group will do.
    ZoneBuilder(NameView apex, const trie::Group& group, const ZoneLimits& limits = {});
    ZoneBuilder(ZoneBuilder&&) noexcept;
    ZoneBuilder& operator=(ZoneBuilder&&) noexcept;
    ~ZoneBuilder();

    // Copies the record, whose data must be well formed. A clash with a record of the same owner further
    // back than the last change of owner is found only by finish().
    [[nodiscard]] std::expected<void, TextError> add(const RecordView& record, Position position);
    // Puts a warning of the source's own among the builder's.
    void warn(Position position, std::string_view cause);
    void mark_built_in() noexcept;
    void mark_outage(Outage outage) noexcept;

    // `source` is what a fault of the zone as a whole is laid to.
    [[nodiscard]] std::expected<BuiltZone, TextError> finish(std::string_view source) &&;

private:
    class State;
    std::unique_ptr<State> state_;
};

// Holds the place of a zone that cannot be served, so that questions about it go nowhere else.
[[nodiscard]] StagedZone make_outage_zone(NameView apex, Outage outage, const trie::Group& group);

}  // namespace graftd::dns
