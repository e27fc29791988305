#include "dns/zone/stored_zone.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "dns/store/block_writer.hpp"
#include "dns/store/field_reader.hpp"
#include "dns/wire/rdata_layout.hpp"
#include "dns/zone/zone_builder.hpp"

namespace graftd::dns {
namespace {

using Kind = ZoneStep::Kind;

constexpr StateFormat whole_format{"zone", 1};
constexpr StateFormat change_format{"zonediff", 1};
constexpr std::uint8_t name_tag = 'n';
constexpr std::uint8_t record_tag = 'r';

void put_name(BlockWriter& out, NameView name) {
    Buffer& entry = out.next_entry();
    entry.push_back(name_tag);
    append(entry, name.wire());
}

void put_record(BlockWriter& out, RrType type, std::uint32_t ttl, Bytes rdata) {
    Buffer& entry = out.next_entry();
    entry.push_back(record_tag);
    append_u16(entry, std::to_underlying(type));
    append_u32(entry, ttl);
    append_counted(entry, rdata);
}

std::unexpected<StoreError> unusable(const std::filesystem::path& path, std::string_view cause) {
    return std::unexpected(
        StoreError{StoreError::Kind::damaged, path.string() + " is damaged: " + std::string{cause}});
}

Stored<void> read_part(const std::filesystem::path& path, StateFormat format,
                       StoredZoneDecoder::Visitor visit) {
    auto file = StateReader::open(path, format);
    if (!file) return std::unexpected(file.error());
    StoredZoneDecoder decoder;
    while (true) {
        const auto block = file->next();
        if (!block) return std::unexpected(block.error());
        if (block->empty()) return {};
        if (const auto decoded = decoder.decode(*block, visit); !decoded)
            return file->damaged(decoded.error());
    }
}

// The first name of a whole copy is the apex, as it was spelt.
Stored<StagedZone> read_whole(const std::filesystem::path& path, std::string_view name,
                              const trie::Group& group) {
    // Changes may have taken the zone past the size that one load is allowed.
    const ZoneLimits limits{.bytes = std::numeric_limits<std::size_t>::max()};
    std::optional<ZoneBuilder> builder;
    const auto read = read_part(path, whole_format, [&](Kind kind, const RecordView& record) -> OrCause<> {
        if (!builder) {
            if (archive_name(record.owner) != name) return std::unexpected("it holds another zone");
            builder.emplace(record.owner, group, limits);
        }
        if (kind != Kind::add) return {};
        if (auto added = builder->add(record, {}); !added) return std::unexpected(added.error().cause);
        return {};
    });
    if (!read) return std::unexpected(read.error());
    if (!builder) return unusable(path, "it is empty");
    auto built = std::move(*builder).finish({});
    if (!built) return unusable(path, built.error().cause);
    return std::move(built->zone);
}

Stored<void> replay_change(const std::filesystem::path& path, StagedZone& zone) {
    ZoneChange change{.rules = ZoneChange::Rules::exact};
    auto read = read_part(path, change_format, [&](Kind kind, const RecordView& record) {
        const Buffer rdata(record.rdata.begin(), record.rdata.end());
        change.steps.push_back({kind, {record.owner, record.type, record.ttl, rdata}});
        return OrCause<>{};
    });
    if (!read) return read;
    auto edit = ZoneEdit::prepare(zone, change);
    if (!edit) return unusable(path, edit.error().cause);
    edit->apply();
    return {};
}

}  // namespace

OrCause<> StoredZoneDecoder::decode(Bytes block, Visitor visit) {
    for (FieldReader in{block}; !in.at_end();) {
        const std::uint8_t tag = in.u8();
        const bool is_name = tag == name_tag;
        if (is_name) owner_ = in.name();
        if (!owner_ || (!is_name && tag != record_tag)) return std::unexpected("an entry is out of place");

        const RecordView record = is_name
                                      ? RecordView{*owner_}
                                      : RecordView{*owner_, RrType{in.u16()}, in.u32(), in.counted_bytes()};
        if (!in.ok() || (!is_name && !is_well_formed(record.type, record.rdata))) {
            return std::unexpected("an entry is malformed");
        }
        if (auto visited = visit(is_name ? Kind::delete_name : Kind::add, record); !visited) return visited;
    }
    return {};
}

Stored<Part> store_zone(Archive& archive, NameView apex, const KeyWalk& names) {
    return archive.write_part(whole_format, [&](StateWriter& file) {
        BlockWriter out{file};
        const auto put = [&](Bytes key, trie::Chain chain) {
            bool is_first = true;
            for_each_record_at(apex, key, chain, [&](const RecordView& record) {
                if (std::exchange(is_first, false)) put_name(out, record.owner);
                put_record(out, record.type, record.ttl, record.rdata);
            });
        };
        names.for_each(put, [&] { out.write_full_blocks(); });
        out.finish();
    });
}

Stored<Part> store_change(Archive& archive, std::span<const NameRecords> names) {
    return archive.write_part(change_format, [&](StateWriter& file) {
        BlockWriter out{file};
        for (const NameRecords& name : names) {
            put_name(out, name.owner());
            for (const NameRecords::Set& set : name.sets()) {
                for (const NameRecords::Entry& entry : set.entries)
                    put_record(out, set.type, set.ttl, entry.rdata);
            }
            out.write_full_blocks();
        }
        out.finish();
    });
}

Stored<StagedZone> restore_zone(const Archive& archive, const Version& version, const trie::Group& group) {
    auto zone = read_whole(archive.path_of(version.parts.front()), archive.name(), group);
    if (!zone) return zone;
    for (const Part& part : std::span{version.parts}.subspan(1)) {
        if (const auto replayed = replay_change(archive.path_of(part), *zone); !replayed) {
            return std::unexpected(replayed.error());
        }
    }
    return zone;
}

std::string archive_name(NameView apex) {
    return to_text(lower_case(apex));
}

}  // namespace graftd::dns
