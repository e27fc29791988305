#include "dns/zone/zone_content.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "dns/wire/rdata_layout.hpp"
#include "trie/fractal/cursor.hpp"

namespace graftd::dns {
namespace {

constexpr std::array<std::uint8_t, 1> first_key_of_names{NameKey::terminator + 1};

void visit_in_order(RecordView record, RdataList records, RecordVisitor visit) {
    if (records.empty()) return;
    if (std::next(records.begin()) == records.end()) {
        record.rdata = records.front();
        visit(record);
        return;
    }
    // Records are stored, and served, in the order in which they were written.
    struct Sorted {
        Buffer canonical;
        Bytes rdata;
    };
    std::vector<Sorted> sorted;
    for (const Bytes rdata : records) {
        sorted.push_back({Buffer(rdata.begin(), rdata.end()), rdata});
        make_canonical(record.type, sorted.back().canonical);
    }
    std::ranges::sort(sorted, {}, [](const Sorted& entry) { return as_text(entry.canonical); });
    for (const Sorted& entry : sorted) {
        record.rdata = entry.rdata;
        visit(record);
    }
}

Name name_below(NameView apex, Bytes relative_key) noexcept {
    return *replace_suffix(*name_of_key(relative_key), NameView{}, apex);
}

void respell(Name& owner, const RRsetBlock& block) noexcept {
    if (block.spelling.empty()) return;
    std::array<std::uint8_t, max_name_size> wire;
    std::ranges::copy(owner.wire(), wire.begin());
    std::ranges::copy(block.spelling, wire.begin());
    owner = NameView{Bytes{wire.data(), owner.size()}};
}

void visit_rrset(Name owner, const RRsetBlock& block, RecordVisitor visit) {
    respell(owner, block);
    visit_in_order({owner, block.type, block.ttl, {}}, block.records, visit);
    visit_in_order({owner, RrType::rrsig, block.signature_ttl, {}}, block.signatures, visit);
}

std::uint32_t digest_of(Bytes key, const RecordView& record) noexcept {
    const std::hash<std::string_view> hash;
    const std::uint64_t mixed =
        (hash(as_text(key)) | 1) * (hash(as_text(record.rdata)) + std::to_underlying(record.type));
    return static_cast<std::uint32_t>(mixed >> 32);
}

}  // namespace

std::string_view to_text(Outage outage) noexcept {
    switch (outage) {
        case Outage::none: break;
        case Outage::not_transferred: return "has not been transferred yet";
        case Outage::expired: return "has expired";
        case Outage::damaged: return "is damaged on disk";
    }
    return "is served";
}

void ZoneContent::Summary::count(Bytes key, const RecordView& record) noexcept {
    ++record_count;
    digest += digest_of(key, record);
}

void ZoneContent::Summary::discount(Bytes key, const RecordView& record) noexcept {
    --record_count;
    digest -= digest_of(key, record);
}

Buffer ZoneContent::Summary::encode(NameView apex) const {
    Buffer value(sizeof(Summary));
    std::memcpy(value.data(), this, sizeof(Summary));
    append(value, apex.wire());
    return value;
}

std::optional<ZoneContent> ZoneContent::open(trie::View root) noexcept {
    const trie::Chain summary = root.find(summary_key);
    if (summary.empty()) return std::nullopt;

    ZoneContent content;
    content.names_ = root;
    std::memcpy(&content.summary_, summary.front().data(), sizeof(Summary));
    content.apex_ = NameView{summary.front().value().subspan(sizeof(Summary))};
    return content;
}

ZoneSummary ZoneContent::summary() const noexcept {
    return {apex_,
            SoaView{soa().records.front()}.serial(),
            summary_.record_count,
            summary_.built_in,
            summary_.outage,
            summary_.digest};
}

Name ZoneContent::owner_of(Bytes relative_key) const noexcept {
    return name_below(apex_, relative_key);
}

void ZoneContent::for_each_record_at(Bytes key, trie::Chain chain, RecordVisitor visit) const {
    dns::for_each_record_at(apex_, key, chain, visit);
}

void for_each_record_at(NameView apex, Bytes key, trie::Chain chain, RecordVisitor visit) {
    if (chain.empty() || std::ranges::equal(key, ZoneContent::summary_key)) return;
    Name owner = name_below(apex, is_name_key(key) ? key : key.subspan(ZoneContent::hashed_prefix.size()));
    for (const trie::Leaf& leaf : chain) {
        const RRsetBlock block = RRsetBlock::read(leaf);
        respell(owner, block);
        for (const Bytes rdata : block.records) visit({owner, block.type, block.ttl, rdata});
        for (const Bytes rdata : block.signatures) visit({owner, RrType::rrsig, block.signature_ttl, rdata});
    }
}

void ZoneContent::for_each_record(RecordVisitor visit) const {
    Buffer hand;
    for_some_records(hand, std::numeric_limits<std::size_t>::max(), visit);
}

void ZoneContent::for_some_records(Buffer& hand, std::size_t max_names, RecordVisitor visit) const {
    if (hand.empty()) visit_rrset(apex_, soa(), visit);

    trie::Cursor name{names_};
    trie::Cursor hashed{hashed_names()};
    name.seek(trie::Relation::greater_equal, hand);
    hashed.seek(trie::Relation::greater_equal, hand);
    for (std::size_t count = 0; name || hashed; ++count) {
        const bool hashed_is_next = hashed && (!name || as_text(hashed.key()) < as_text(name.key()));
        trie::Cursor& cursor = hashed_is_next ? hashed : name;
        if (!is_name_key(cursor.key())) {
            cursor.seek(trie::Relation::greater_equal, first_key_of_names);
            continue;
        }
        // A name and a hash may have one key. The name comes first, so only there can a slice begin.
        if (count > max_names && !hashed_is_next) return hand.assign(name.key().begin(), name.key().end());

        const Name owner = owner_of(cursor.key());
        for (const trie::Leaf& leaf : cursor.chain()) {
            const RRsetBlock block = RRsetBlock::read(leaf);
            const bool came_first = block.type == RrType::soa && cursor.key().empty();
            if (!came_first) visit_rrset(owner, block, visit);
        }
        cursor.next();
    }
    hand.clear();
}

}  // namespace graftd::dns
