// What comes of a request to the ZoneKeeper.
#pragma once

#include "dns/store/archive.hpp"
#include "dns/zone/zone_builder.hpp"

namespace graftd::daemon {

struct ZoneRefusal {
    enum class Kind : std::uint8_t {
        input,     // the records are at fault, or do not fit the zone
        absent,    // there is no such zone or version
        conflict,  // not for a zone of this kind, or in this state
        storage,   // the disk is full, say
    };

    Kind kind;
    std::string text;        // printable and complete
    dns::TextError error{};  // for Kind::input
};

template <typename T>
using Kept = std::expected<T, ZoneRefusal>;

struct ChangedZone {
    dns::ZoneSummary summary;
    std::vector<dns::TextError> warnings;
    bool replaced = false;
    // By an update, the SOA aside.
    std::size_t added = 0;
    std::size_t deleted = 0;
};

struct ListedZone {
    dns::ZoneSummary summary;
    dns::Origin origin{};
    bool overrides_file = false;
};

struct SecondaryCopy {
    dns::Buffer soa;             // the record's data
    std::int64_t refreshed = 0;  // in Unix time
};

}  // namespace graftd::daemon
