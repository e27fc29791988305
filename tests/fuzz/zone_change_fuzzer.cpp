// Reads any bytes as a manifest, as a stored change and as an update script, and makes what changes come of
// them to a small zone. The zone must then be one that a load would accept, with its records counted right.
#include <cstdlib>

#include "dns/zone/stored_zone.hpp"
#include "dns/zone/update_script.hpp"
#include "dns/zone/zone_file.hpp"

namespace {

using namespace graftd;
using namespace graftd::dns;

constexpr std::string_view zone_text = "@ 60 SOA ns admin 1 1 1 1 1\n@ NS ns\nns A 192.0.2.1\nwww CNAME ns\n";

void require(bool holds) {
    if (!holds) std::abort();
}

void check_message(const TextError& error) {
    require(!error.cause.empty() && printable(error.cause) == error.cause);
}

void try_change(NameView apex, const ZoneChange& change) {
    static const trie::Group group;
    StagedZone zone = read_zone(apex, group, memory_input("zone", zone_text)).value().zone;
    auto edit = ZoneEdit::prepare(zone, change);
    if (!edit) return check_message(edit.error());
    edit->apply();

    ZoneBuilder builder{apex, group};
    zone.for_each_record([&](const RecordView& record) { require(builder.add(record, {}).has_value()); });
    const auto again = std::move(builder).finish({});
    require(again && again->zone.summary().record_count == zone.summary().record_count);
    require(again->zone.summary().digest == zone.summary().digest);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const Bytes bytes{data, size};
    const Name apex = *Name::parse("example.");

    if (const auto named = decode_manifest(bytes)) {
        require(as_text(encode_manifest(named->name, named->manifest)) == as_text(bytes));
    }

    ZoneChange stored{.rules = ZoneChange::Rules::exact};
    const auto decoded =
        StoredZoneDecoder{}.decode(bytes, [&](ZoneStep::Kind kind, const RecordView& record) {
            const Buffer rdata(record.rdata.begin(), record.rdata.end());
            stored.steps.push_back({kind, {record.owner, record.type, record.ttl, rdata}});
            return OrCause<>{};
        });
    if (decoded) try_change(apex, stored);

    const auto script = read_update_script(apex, memory_input("script", as_text(bytes)));
    if (script) {
        try_change(apex, *script);
    } else {
        check_message(script.error());
    }
    return 0;
}
