#include "dns/zone/zone_diff.hpp"

#include "dns/zone/name_records.hpp"

namespace graftd::dns {

VersionDiff diff_zones(const KeyWalk& before, const ZoneContent& after) {
    return VersionDiff::between(before, after.names(), [&](Bytes key, trie::Chain chain) {
        std::vector<VersionDiff::Line> lines;
        after.for_each_record_at(key, chain, [&](const RecordView& record) {
            lines.push_back({record_identity(record), to_text(record)});
        });
        return lines;
    });
}

}  // namespace graftd::dns
