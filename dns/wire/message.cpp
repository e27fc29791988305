#include "dns/wire/message.hpp"

#include <algorithm>
#include <limits>
#include <set>

#include "dns/wire/rdata.hpp"
#include "dns/wire/rdata_layout.hpp"

namespace graftd::dns {
namespace {

constexpr std::size_t records_compared = 32;

// RFC 2181 section 8.
std::uint32_t usable_ttl(std::uint32_t ttl) noexcept {
    return ttl > std::numeric_limits<std::int32_t>::max() ? 0 : ttl;
}

// Its owner should be the root, but some servers give it the name that was asked.
void take_opt(Message& message, const WireRecord& record) {
    if (std::exchange(message.has_edns, true)) return;
    auto edns = Edns::read(record.rr_class, record.ttl, record.raw_rdata);
    if (!edns) edns = Edns::read(record.rr_class, record.ttl, {});

    message.rcode =
        static_cast<Rcode>(edns->extended_rcode << 4 | std::to_underlying(message.header.rcode()));
    append(message.cookie, edns->cookie);
    append(message.extended_error, edns->extended_error);
}

// The duplicates that add_record() does not look far enough to see.
void drop_late_duplicates(RrType type, Buffer& packed) {
    if (RdataList{packed}.count() <= records_compared) return;
    std::set<std::string> seen;
    Buffer distinct;
    Buffer canonical;
    for (const Bytes rdata : RdataList{packed}) {
        canonical.assign(rdata.begin(), rdata.end());
        make_canonical(type, canonical);
        if (seen.emplace(as_text(canonical)).second) append_rdata(distinct, rdata);
    }
    packed = std::move(distinct);
}

std::expected<void, WireError> read_section(Message& message, Section section, std::vector<RRset>& rrsets,
                                            MessageReader& reader, std::size_t count) {
    const bool is_dispensable = section == Section::additional;
    Buffer rdata;
    for (; count > 0 && !(is_dispensable && reader.at_end()); --count) {
        const auto record = reader.read_record();
        if (!record) return std::unexpected(record.error());

        if (record->type == RrType::opt && section == Section::additional) take_opt(message, *record);
        if (record->rr_class != RrClass::in || is_meta_type(record->type)) continue;
        auto taken = reader.expand(*record, rdata);
        if (taken) taken = add_record(rrsets, {lower_case(record->owner), record->type, record->ttl, rdata});
        if (!taken && !is_dispensable) return taken;
    }
    for (RRset& rrset : rrsets) {
        drop_late_duplicates(rrset.type, rrset.packed_records);
        drop_late_duplicates(RrType::rrsig, rrset.packed_signatures);
    }
    return {};
}

std::expected<void, WireError> read_records(Message& message, MessageReader& reader, Bytes wire) {
    const std::array sections{std::pair{Section::answer, &message.answer},
                              std::pair{Section::authority, &message.authority},
                              std::pair{Section::additional, &message.additional}};
    for (const auto& [section, rrsets] : sections) {
        const auto read =
            read_section(message, section, *rrsets, reader, Header::record_count(wire, section));
        if (!read) return read;
    }
    return {};
}

}  // namespace

std::expected<Message, WireError> Message::parse(Bytes wire) {
    if (wire.size() < Header::size) return std::unexpected(WireError::truncated);
    if (Header::question_count(wire) > 1) return std::unexpected(WireError::bad_question_count);

    Message message;
    message.header = Header::of(wire);
    message.rcode = message.header.rcode();
    MessageReader reader{wire};
    if (Header::question_count(wire) == 1) {
        const auto question = reader.read_question();
        if (!question) return std::unexpected(question.error());
        if (question->rr_class == RrClass::in) message.question = Question{question->name, question->type};
    }
    const auto read = read_records(message, reader, wire);
    if (!read && !message.header.has(Flag::tc)) return std::unexpected(read.error());
    return message;
}

const RRset* find_rrset(std::span<const RRset> section, NameView owner, RrType type) noexcept {
    const auto found = std::ranges::find_if(section, [&](const RRset& rrset) {
        return rrset.type == type && rrset.owner == owner && !rrset.records().empty();
    });
    return found == section.end() ? nullptr : &*found;
}

std::expected<void, WireError> add_record(std::vector<RRset>& section, const RecordView& record) {
    const bool is_signature = record.type == RrType::rrsig;
    const RrType type = is_signature ? RrsigView{record.rdata}.type_covered() : record.type;

    auto rrset = std::find_if(section.rbegin(), section.rend(), [&](const RRset& each) {
        return each.type == type && each.owner == record.owner;
    });
    if (rrset == section.rend()) {
        if (section.size() == max_section_rrsets) return std::unexpected(WireError::too_many_rrsets);
        section.push_back({record.owner, type, usable_ttl(record.ttl)});
        rrset = section.rbegin();
    }
    rrset->ttl = std::min(rrset->ttl, usable_ttl(record.ttl));

    Buffer& packed = is_signature ? rrset->packed_signatures : rrset->packed_records;
    std::size_t count = 0;
    for (const Bytes rdata : RdataList{packed}) {
        if (same_rdata(record.type, rdata, record.rdata)) return {};
        if (++count == records_compared) break;
    }
    if (packed.size() + 2 + record.rdata.size() > max_message_size) {
        return std::unexpected(WireError::rrset_too_large);
    }
    append_rdata(packed, record.rdata);
    return {};
}

}  // namespace graftd::dns
