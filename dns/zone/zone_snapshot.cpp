#include "dns/zone/zone_snapshot.hpp"

#include <utility>

namespace graftd::dns {
namespace {

// A chunk holds whole records: owner, type (2), TTL (4), size of data (2), data.
constexpr std::size_t fields_size = 8;
constexpr std::size_t chunk_size = std::size_t{256} << 10;

}  // namespace

void ZoneSnapshot::add(const RecordView& record) {
    const std::size_t size = record.owner.size() + fields_size + record.rdata.size();
    if (chunks_.empty() || chunks_.back().size() + size > chunk_size) {
        chunks_.emplace_back().reserve(chunk_size);
    }
    Buffer& chunk = chunks_.back();
    append(chunk, record.owner.wire());
    append_u16(chunk, std::to_underlying(record.type));
    append_u32(chunk, record.ttl);
    append_rdata(chunk, record.rdata);
}

std::optional<RecordView> ZoneSnapshot::next() noexcept {
    if (!chunks_.empty() && offset_ == chunks_.front().size()) {
        chunks_.pop_front();
        offset_ = 0;
    }
    if (chunks_.empty()) return std::nullopt;

    const NameView owner = NameView::at(&chunks_.front()[offset_]);
    const std::uint8_t* const fields = owner.wire().data() + owner.size();
    const Bytes rdata{fields + fields_size, load_u16(fields + 6)};
    offset_ += owner.size() + fields_size + rdata.size();
    return RecordView{owner, RrType{load_u16(fields)}, load_u32(fields + 2), rdata};
}

}  // namespace graftd::dns
