// What a kind of dataset supplies: how it is parsed, stored and swapped in. Dataset does all the rest.
//
// A kind is a class with one object for each dataset, made from the Shared, the dataset's name and its
// view's. ZoneKind says what each member is for. A new kind is named in Catalog and at the ends of
// dataset.cpp, datasets.cpp and receiver.cpp.
#pragma once

#include "daemon/data/data_error.hpp"
#include "dns/engine/shared.hpp"
#include "dns/store/archive.hpp"
#include "dns/zone/zone_change.hpp"

namespace graftd::daemon {

// A whole version, out of readers' sight.
template <typename Staged>
struct Parsed {
    Staged staged;
    Warnings warnings;
};

template <typename Staged>
using ParseResult = std::expected<Parsed<Staged>, dns::TextError>;

template <typename Summary>
struct Changed {
    Summary summary;
    Warnings warnings;
    bool replaced = false;
    // By an update of a zone, the SOA aside.
    std::size_t added = 0;
    std::size_t deleted = 0;
    dns::Origin origin = dns::Origin::command;  // of a whole version
    std::filesystem::path overridden_file;      // the configured one, if the version stands in its place
};

// What becomes of a dataset whose source or stored copy fails.
enum class Fallback : std::uint8_t {
    // It answers SERVFAIL while it has no sound and current version, and a bad file stops a start.
    outage,
    // It keeps its last version, however old. Its absence would go unnoticed, so a start needs one that can
    // be
    // read, unless all that there is of it is damaged.
    last_version,
};

}  // namespace graftd::daemon
