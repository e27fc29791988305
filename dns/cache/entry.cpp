#include "dns/cache/entry.hpp"

#include <algorithm>

#include "dns/wire/rdata_layout.hpp"

namespace graftd::dns {
namespace {

bool is_sound(const RRsetView& rrset) noexcept {
    return is_well_formed(rrset.type, rrset.records) && is_well_formed(RrType::rrsig, rrset.signatures);
}

}  // namespace

std::string_view to_text(EntryKind kind) noexcept {
    switch (kind) {
        case EntryKind::answer: return "answer";
        case EntryKind::alias: return "alias";
        case EntryKind::no_data: return "NODATA";
        case EntryKind::no_name: return "NXDOMAIN";
        case EntryKind::name_too_long: return "YXDOMAIN";
        case EntryKind::failure: return "failure";
        case EntryKind::delegation: return "delegation";
        case EntryKind::no_cut: return "no zone cut";
        case EntryKind::denial: break;
    }
    return "denial";
}

std::string_view to_text(Security security) noexcept {
    switch (security) {
        case Security::insecure: return "insecure";
        case Security::secure: return "secure";
        case Security::bogus: return "bogus";
        case Security::indeterminate: break;
    }
    return "indeterminate";
}

bool EntryView::is_well_formed(Bytes block) noexcept {
    if (block.size() < head_size + 2) return false;
    const EntryView entry{block};
    if (entry.kind() > EntryKind::denial) return false;

    const RRsetView own = entry.rrset({}, 0);
    if (!is_sound(own)) return false;
    if (entry.kind() == EntryKind::alias && own.records.count() != 1) return false;
    if (entry.kind() == EntryKind::delegation && entry.type() != RrType::ns) return false;
    if (entry.kind() == EntryKind::denial && own.records.empty()) return false;

    FieldReader fields = entry.extras();
    while (!fields.at_end()) {
        const std::uint8_t tag = fields.u8();
        if (tag == note_tag) {
            std::ignore = fields.u16();
            const auto is_printable = [](std::uint8_t byte) { return byte >= ' ' && byte <= '~'; };
            return std::ranges::all_of(fields.rest(), is_printable) && fields.ok();
        }
        if (tag > note_tag || !is_sound(read_extra(fields, 0))) return false;
    }
    return fields.ok() && entry.role() != Role::problem;  // a problem always has its note
}

EntryHead EntryView::head() const noexcept {
    const std::uint8_t flags = block_[flags_at];
    return {
        .kind = kind(),
        .type = type(),
        .security = security(),
        .internal = (flags & internal_bit) != 0,
        .unsigned_delegation = (flags & unsigned_delegation_bit) != 0,
        .signed_zone = (flags & signed_zone_bit) != 0,
        .expires = expires(),
        .lifetime = lifetime(),
    };
}

bool EntryView::supersedes(EntryView older) const noexcept {
    if (role() == Role::cut) return older.role() == Role::cut;
    const bool overlap = answers(older.type()) || older.answers(type());
    const bool is_better =
        role() == Role::data && (older.role() == Role::problem || older.role() == Role::internal);
    return overlap && (role() == older.role() || is_better);
}

RRsetView EntryView::read_extra(FieldReader& fields, std::uint32_t ttl) noexcept {
    RRsetView rrset{.ttl = ttl};
    rrset.owner = fields.name();
    rrset.type = RrType{fields.u16()};
    rrset.records = RdataList{fields.counted_bytes()};
    rrset.signatures = RdataList{fields.counted_bytes()};
    return rrset;
}

std::optional<ExtendedError> EntryView::note() const noexcept {
    for (FieldReader fields = extras(); !fields.at_end(); std::ignore = read_extra(fields, 0)) {
        if (fields.u8() != note_tag) continue;
        const Ede code{fields.u16()};
        return ExtendedError{code, as_text(fields.rest())};
    }
    return std::nullopt;
}

Buffer EntryView::copy() const {
    Buffer block(block_.size());
    std::ranges::copy(block_.subspan(1), block.begin() + 1);  // others may be writing the first byte
    return block;
}

EntryBuilder::EntryBuilder(const EntryHead& head, RdataList records, RdataList signatures)
    : has_signature_field_{!signatures.empty()} {
    const std::uint32_t flags = std::to_underlying(head.security) |
                                (head.internal ? EntryView::internal_bit : 0U) |
                                (head.unsigned_delegation ? EntryView::unsigned_delegation_bit : 0U) |
                                (head.signed_zone ? EntryView::signed_zone_bit : 0U);
    block_.reserve(EntryView::head_size + 4 + records.packed().size() + signatures.packed().size());
    block_.resize(EntryView::head_size);
    block_[EntryView::kind_at] = std::to_underlying(head.kind);
    store_u16(&block_[EntryView::type_at], std::to_underlying(head.type));
    store_u32(&block_[EntryView::expires_at], head.expires);
    store_u32(&block_[EntryView::flags_at], flags << 24 | head.lifetime);
    append_counted(block_, records.packed());
    if (has_signature_field_) append_counted(block_, signatures.packed());
}

void EntryBuilder::begin_extra(std::uint8_t tag) {
    if (!std::exchange(has_signature_field_, true)) append_counted(block_, {});
    block_.push_back(tag);
}

void EntryBuilder::add(Section section, const RRsetView& rrset) {
    begin_extra(std::to_underlying(section));
    append(block_, rrset.owner.wire());
    append_u16(block_, std::to_underlying(rrset.type));
    append_counted(block_, rrset.records.packed());
    append_counted(block_, rrset.signatures.packed());
}

Buffer EntryBuilder::finish(const std::optional<Reason>& note) && {
    if (note) {
        begin_extra(EntryView::note_tag);
        append_u16(block_, std::to_underlying(note->code));
        append(block_, as_bytes(printable(note->text)));
    }
    return std::move(block_);
}

}  // namespace graftd::dns
