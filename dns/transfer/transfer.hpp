// One question to a primary over a stream, and the reading of its replies: SOA, AXFR (RFC 5936) or IXFR
// (RFC 1995). Records go to a Staging, which is handed back only once all of them are known to be sound.
//
// A Transfer belongs to one thread. After a refusal it must not be used again.
#pragma once

#include "dns/transfer/receiver.hpp"
#include "dns/transfer/tsig.hpp"
#include "dns/wire/message_reader.hpp"

namespace graftd::dns {

struct TransferLimits {
    std::size_t records = 20'000'000;
    std::size_t bytes = std::size_t{2} << 30;  // of their owners and data, uncompressed
    // Past these, the whole zone is cheaper than the changes.
    std::size_t changed_records = 500'000;
    std::size_t changed_bytes = std::size_t{64} << 20;
};

struct TransferRequest {
    Name apex;
    RrType type = RrType::soa;
    std::uint16_t id = 0;
    // Unless the primary's serial is later, the transfer ends at its first record.
    std::optional<std::uint32_t> held_serial;
    std::shared_ptr<const TsigKey> key;  // null for none
    TransferLimits limits;
};

struct TransferResult {
    SoaNumbers soa;
    std::unique_ptr<Staging> staging;  // null if only the SOA was read
    bool incremental = false;
    std::size_t records = 0;
    std::size_t foreign_records = 0;  // outside the zone, and left out
};

class Transfer {
public:
    // IXFR becomes AXFR if there is no held serial, or the receiver declines changes. The receiver is
    // borrowed.
    Transfer(TransferRequest request, Receiver& receiver);

    [[nodiscard]] RrType type() const noexcept { return request_.type; }
    // To be called once, first. Times are Unix times.
    [[nodiscard]] Buffer make_query(std::int64_t now);
    [[nodiscard]] OrCause<> read(Bytes message, std::int64_t now);

    [[nodiscard]] bool is_complete() const noexcept { return state_ == State::complete; }
    [[nodiscard]] TransferResult take_result() noexcept;
    // Of the last reply.
    [[nodiscard]] Rcode rcode() const noexcept { return rcode_; }

private:
    // What the next record is.
    enum class State { first, second, of_whole_zone, removed, added, complete };

    [[nodiscard]] OrCause<> authenticate(Bytes message, std::int64_t now);
    [[nodiscard]] OrCause<> read_question(Bytes message, MessageReader& reader) const;
    [[nodiscard]] OrCause<> read_record(MessageReader& reader);
    [[nodiscard]] OrCause<> count(const RecordView& record);

    [[nodiscard]] OrCause<> take(const RecordView& record);
    [[nodiscard]] OrCause<> take_first(const RecordView& record);
    [[nodiscard]] OrCause<> take_second(const RecordView& record);
    [[nodiscard]] OrCause<> begin_removals(const RecordView& soa);
    [[nodiscard]] OrCause<> begin_additions(const RecordView& soa);
    [[nodiscard]] OrCause<> finish(const RecordView& soa);
    [[nodiscard]] bool is_soa(const RecordView& record) const noexcept;

    TransferRequest request_;
    Receiver* receiver_;
    TsigChain signatures_;
    std::unique_ptr<Staging> changes_;  // ready for the case that IXFR does bring changes

    State state_ = State::first;
    Rcode rcode_ = Rcode::noerror;
    RRset first_soa_;
    std::uint32_t reached_serial_ = 0;  // by the changes so far
    std::size_t bytes_ = 0;
    Buffer rdata_;
    TransferResult result_;
};

}  // namespace graftd::dns
