// A zone on disk: a whole copy, then any number of changes, each a part of an Archive.
//
// The blocks of both kinds of part hold whole entries:
//
//     'n'  a name, as on the wire
//     'r'  type (2)  TTL (4)  size of data (2)  data       a record of the last name
//
// A change lists the names that it touched, each with all the records that it then had.
#pragma once

#include "dns/store/archive.hpp"
#include "dns/zone/zone_edit.hpp"

namespace graftd::dns {

[[nodiscard]] Stored<Part> store_zone(Archive& archive, NameView apex, const KeyWalk& names);
[[nodiscard]] Stored<Part> store_change(Archive& archive, std::span<const NameRecords> names);

// The version must exist. Its records pass the same checks as those of a master file.
[[nodiscard]] Stored<StagedZone> restore_zone(const Archive& archive, const Version& version,
                                              const trie::Group& group);

// The name of a zone's archive.
[[nodiscard]] std::string archive_name(NameView apex);

// Reads the blocks of one part, in order.
class StoredZoneDecoder {
public:
    // Is shown a name, as a step that deletes it, and then a step that adds each of its records.
    using Visitor = trie::FunctionRef<OrCause<>(ZoneStep::Kind, const RecordView&)>;

    [[nodiscard]] OrCause<> decode(Bytes block, Visitor visit);

private:
    std::optional<Name> owner_;
};

}  // namespace graftd::dns
