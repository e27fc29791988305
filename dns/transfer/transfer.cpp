#include "dns/transfer/transfer.hpp"

#include <fmt/core.h>

#include <cassert>

#include "dns/wire/message_writer.hpp"
#include "dns/wire/rdata_layout.hpp"

namespace graftd::dns {
namespace {

constexpr std::uint32_t max_ttl = 0x7fffffff;  // a larger one counts as zero (RFC 2181 section 8)

template <typename... Args>
std::unexpected<std::string> refuse(fmt::format_string<Args...> format, Args&&... args) {
    return std::unexpected(fmt::format(format, std::forward<Args>(args)...));
}

std::unexpected<std::string> malformed(WireError error) {
    return refuse("a message is malformed: {}", to_text(error));
}

// The data of an SOA that says nothing but its serial, packed as for an RdataList.
Buffer bare_soa(std::uint32_t serial) {
    constexpr std::size_t two_root_names = 2;
    std::array<std::uint8_t, two_root_names + SoaView::numbers_size> rdata{};
    store_u32(&rdata[two_root_names], serial);
    Buffer packed;
    append_rdata(packed, rdata);
    return packed;
}

std::uint32_t serial_of(const RecordView& soa) noexcept {
    return SoaView{soa.rdata}.serial();
}

}  // namespace

Transfer::Transfer(TransferRequest request, Receiver& receiver)
    : request_{std::move(request)}, receiver_{&receiver}, signatures_{request_.key} {
    if (request_.type != RrType::ixfr) return;
    if (request_.held_serial) changes_ = receiver.stage_changes();
    if (!changes_) request_.type = RrType::axfr;
}

Buffer Transfer::make_query(std::int64_t now) {
    Buffer query(edns_udp_size);
    MessageWriter writer{query, Header{.id = request_.id}};
    writer.add_question(request_.apex, request_.type);
    if (request_.type == RrType::ixfr) {
        const Buffer soa = bare_soa(*request_.held_serial);
        [[maybe_unused]] const bool fits =
            writer.add(Section::authority, {request_.apex, RrType::soa, 0, RdataList{soa}}, false);
        assert(fits);
    }
    query.resize(writer.size());
    if (request_.key) signatures_.sign(query, now);
    return query;
}

OrCause<> Transfer::read(Bytes message, std::int64_t now) {
    assert(!is_complete());
    if (message.size() < Header::size) return malformed(WireError::truncated);
    const Header header = Header::of(message);
    if (header.id != request_.id || !header.has(Flag::qr) || header.opcode() != Opcode::query) {
        return refuse("a message is not a reply to our query");
    }
    rcode_ = header.rcode();
    if (auto authentic = authenticate(message, now); !authentic) return authentic;
    if (rcode_ != Rcode::noerror) return refuse("the primary answered {}", to_text(rcode_));
    if (header.has(Flag::tc)) return refuse("a message is marked as truncated");
    if (request_.type == RrType::soa && !header.has(Flag::aa)) {
        return refuse("the server is not authoritative for the zone");
    }

    MessageReader reader{message};
    if (auto question = read_question(message, reader); !question) return question;
    std::size_t left = Header::record_count(message, Section::answer);
    if (left == 0) return refuse("a message has no records");
    for (; left > 0 && !is_complete(); --left) {
        if (auto taken = read_record(reader); !taken) return taken;
    }

    if (!is_complete()) return {};
    if (left > 0 && result_.staging) return refuse("there are records after the closing SOA");
    if (!signatures_.is_settled()) return refuse("the last message is not signed");
    return {};
}

TransferResult Transfer::take_result() noexcept {
    assert(is_complete());
    return std::move(result_);
}

OrCause<> Transfer::authenticate(Bytes message, std::int64_t now) {
    if (!request_.key) return {};
    const auto found = TsigRecord::find(message);
    if (!found) return std::unexpected(found.error());

    // A complaint is believed unchecked. It may have no MAC, and whoever could forge it could also hang up.
    const std::optional<TsigRecord>& record = *found;
    if (record && record->error != TsigError::none) {
        return refuse("the primary rejected key {}: {}", to_text(request_.key->name), to_text(record->error));
    }
    // Knot DNS 3.4 leaves out the TSIG record that RFC 8945 section 5.2.1 asks for.
    if (rcode_ == Rcode::notauth && !record) {
        return refuse("the primary answered NOTAUTH unsigned: it may not know key {} (BADKEY)",
                      to_text(request_.key->name));
    }
    if (rcode_ != Rcode::noerror) return {};

    if (!record) {
        if (signatures_.pass_unsigned(message)) return {};
        if (signatures_.is_settled()) return refuse("the reply is not signed");
        return refuse("more than {} messages in a row are not signed", TsigChain::max_unsigned);
    }
    const TsigError error = signatures_.verify(message, *record, now);
    if (error != TsigError::none) return refuse("the reply is badly signed: {}", to_text(error));
    return {};
}

// The question may be left out (RFC 5936 section 2.2.1). Some primaries answer IXFR in the words of AXFR.
OrCause<> Transfer::read_question(Bytes message, MessageReader& reader) const {
    if (Header::question_count(message) == 0) return {};
    if (Header::question_count(message) > 1) return malformed(WireError::bad_question_count);
    const auto question = reader.read_question();
    if (!question) return malformed(question.error());

    const bool type_fits =
        question->type == request_.type || (question->type == RrType::axfr && request_.type == RrType::ixfr);
    if (question->name != request_.apex || !type_fits || question->rr_class != RrClass::in) {
        return refuse("a message answers another question");
    }
    return {};
}

OrCause<> Transfer::read_record(MessageReader& reader) {
    const auto wire = reader.read_record();
    if (!wire) return malformed(wire.error());
    if (wire->rr_class != RrClass::in || is_meta_type(wire->type)) {
        return refuse("{} is not zone data of class IN", to_text(wire->owner, wire->type));
    }
    if (const auto expanded = reader.expand(*wire, rdata_); !expanded) {
        return refuse("{}: {}", to_text(wire->owner, wire->type), to_text(expanded.error()));
    }

    const RecordView record{wire->owner, wire->type, wire->ttl > max_ttl ? 0 : wire->ttl, rdata_};
    if (auto counted = count(record); !counted) return counted;
    if (state_ == State::first || record.owner.is_within(request_.apex)) return take(record);
    ++result_.foreign_records;
    return {};
}

OrCause<> Transfer::count(const RecordView& record) {
    const TransferLimits& limits = request_.limits;
    const std::size_t max_records = result_.incremental ? limits.changed_records : limits.records;
    const std::size_t max_bytes = result_.incremental ? limits.changed_bytes : limits.bytes;
    bytes_ += record.owner.size() + record.rdata.size();
    if (++result_.records > max_records) return refuse("it is over the limit of {} records", max_records);
    if (bytes_ > max_bytes) return refuse("it is over the limit of {} bytes", max_bytes);
    return {};
}

OrCause<> Transfer::take(const RecordView& record) {
    switch (state_) {
        case State::first: return take_first(record);
        case State::second: return take_second(record);
        case State::of_whole_zone: return is_soa(record) ? finish(record) : result_.staging->add(record);
        case State::removed:
            return is_soa(record) ? begin_additions(record) : result_.staging->remove(record);
        case State::added:
            if (!is_soa(record)) return result_.staging->add(record);
            return reached_serial_ == result_.soa.serial ? finish(record) : begin_removals(record);
        case State::complete: break;
    }
    std::unreachable();
}

OrCause<> Transfer::take_first(const RecordView& record) {
    if (!is_soa(record)) {
        return refuse("it begins with {}, not with the zone's SOA", to_text(record.owner, record.type));
    }
    first_soa_ = {record.owner, record.type, record.ttl};
    append_rdata(first_soa_.packed_records, record.rdata);
    result_.soa = SoaNumbers::of(record.rdata);

    const bool is_news = !request_.held_serial || serial_before(*request_.held_serial, result_.soa.serial);
    state_ = request_.type != RrType::soa && is_news ? State::second : State::complete;
    return {};
}

// The reply to IXFR may be the whole zone. Changes are known by a second, older SOA (RFC 1995 section 4).
OrCause<> Transfer::take_second(const RecordView& record) {
    if (changes_ && is_soa(record) && serial_of(record) != result_.soa.serial) {
        result_.staging = std::move(changes_);
        result_.incremental = true;
        reached_serial_ = *request_.held_serial;
        return begin_removals(record);
    }
    result_.staging = receiver_->stage_whole();
    state_ = State::of_whole_zone;
    const RecordView soa{first_soa_.owner, RrType::soa, first_soa_.ttl, first_soa_.records().front()};
    if (auto added = result_.staging->add(soa); !added) return added;
    return take(record);
}

OrCause<> Transfer::begin_removals(const RecordView& soa) {
    if (serial_of(soa) != reached_serial_) {
        return refuse("changes start from serial {}, not from {}", serial_of(soa), reached_serial_);
    }
    state_ = State::removed;
    return result_.staging->remove(soa);
}

OrCause<> Transfer::begin_additions(const RecordView& soa) {
    if (!serial_before(reached_serial_, serial_of(soa))) {
        return refuse("changes lead from serial {} to {}, which is no later", reached_serial_,
                      serial_of(soa));
    }
    reached_serial_ = serial_of(soa);
    state_ = State::added;
    return result_.staging->add(soa);
}

OrCause<> Transfer::finish(const RecordView& soa) {
    if (!same_rdata(RrType::soa, soa.rdata, first_soa_.records().front())) {
        return refuse("the closing SOA differs from the opening one");
    }
    state_ = State::complete;
    return {};
}

bool Transfer::is_soa(const RecordView& record) const noexcept {
    return record.type == RrType::soa && record.owner == request_.apex;
}

}  // namespace graftd::dns
