#include "dns/local/local_record.hpp"

namespace graftd::dns {
namespace {

constexpr StateFormat local_records_format{"records", 1};

}  // namespace

OrCause<Record> parse_local_record(std::string_view text) {
    auto record = parse_record(text, {}, local_ttl);
    if (!record) return record;
    if (record->owner.is_root()) return std::unexpected("the root cannot be a local name");
    if (is_meta_type(record->type) || record->type == RrType::dname || record->type == RrType::rrsig)
        return std::unexpected("a local name cannot have a record of type " + to_text(record->type));
    return record;
}

bool are_in_conflict(const Record& left, const Record& right) noexcept {
    if ((left.type != RrType::cname && right.type != RrType::cname) || left.owner != right.owner)
        return false;
    return left.type != right.type || NameView{left.rdata} != NameView{right.rdata};
}

Stored<void> save_local_records(const std::filesystem::path& path, std::span<const Record> records) {
    StateWriter writer{path, local_records_format};
    for (const Record& record : records) writer.write(as_bytes(to_text(record.view())));
    return writer.commit();
}

Stored<std::vector<Record>> load_local_records(const std::filesystem::path& path) {
    std::vector<Record> records;
    auto reader = StateReader::open(path, local_records_format);
    if (!reader && reader.error().kind == StoreError::Kind::missing) return records;
    if (!reader) return std::unexpected(reader.error());
    while (true) {
        const auto block = reader->next();
        if (!block) return std::unexpected(block.error());
        if (block->empty()) return records;
        auto record = parse_local_record(as_text(*block));
        if (!record) return reader->damaged(record.error());
        records.push_back(std::move(*record));
    }
}

}  // namespace graftd::dns
