#include "dns/transfer/tsig.hpp"

#include <fmt/core.h>
#include <openssl/crypto.h>
#include <openssl/hmac.h>

#include <cstdlib>
#include <stdexcept>

#include "dns/wire/message_reader.hpp"

namespace graftd::dns {
namespace {

constexpr std::size_t time_size = 6;
constexpr std::size_t fields_before_mac = time_size + 4;  // time signed, fudge, MAC size
constexpr std::size_t fields_after_mac = 6;               // original ID, error, other length
constexpr std::size_t additional_count_at = Header::count_offset(Section::additional);

const EVP_MD* digest_of(TsigAlgorithm algorithm) noexcept {
    switch (algorithm) {
        case TsigAlgorithm::hmac_sha1: return EVP_sha1();
        case TsigAlgorithm::hmac_sha224: return EVP_sha224();
        case TsigAlgorithm::hmac_sha256: return EVP_sha256();
        case TsigAlgorithm::hmac_sha384: return EVP_sha384();
        case TsigAlgorithm::hmac_sha512: return EVP_sha512();
    }
    return nullptr;
}

Buffer hmac(const TsigKey& key, Bytes data) {
    Buffer mac(EVP_MAX_MD_SIZE);
    unsigned size = 0;
    if (HMAC(digest_of(key.algorithm), key.secret.data(), static_cast<int>(key.secret.size()), data.data(),
             data.size(), mac.data(), &size) == nullptr) {
        throw std::runtime_error{"OpenSSL could not compute an HMAC"};
    }
    mac.resize(size);
    return mac;
}

Name name_of(TsigAlgorithm algorithm) noexcept {
    return *Name::parse(tsig_algorithm_names[std::to_underlying(algorithm)]);
}

void append_time(Buffer& out, std::int64_t time) {
    append_u16(out, static_cast<std::uint16_t>(time >> 32));
    append_u32(out, static_cast<std::uint32_t>(time));
}

void append_timers(Buffer& out, const TsigRecord& record) {
    append_time(out, record.time_signed);
    append_u16(out, record.fudge);
}

void append_sized(Buffer& out, Bytes bytes) {
    append_u16(out, bytes.size());
    append(out, bytes);
}

void append_class_and_ttl(Buffer& out) {
    append_u16(out, std::to_underlying(RrClass::any));
    append_u32(out, 0);
}

// RFC 8945 section 4.3.3.
void append_variables(Buffer& out, const TsigRecord& record) {
    append(out, lower_case(record.key_name).wire());
    append_class_and_ttl(out);
    append(out, lower_case(record.algorithm).wire());
    append_timers(out, record);
    append_u16(out, std::to_underlying(record.error));
    append_sized(out, record.other_data);
}

// RFC 8945 section 4.2.
void append_record(Buffer& message, const TsigRecord& record) {
    Buffer rdata;
    append(rdata, record.algorithm.wire());
    append_timers(rdata, record);
    append_sized(rdata, record.mac);
    append_u16(rdata, record.original_id);
    append_u16(rdata, std::to_underlying(record.error));
    append_sized(rdata, record.other_data);

    append(message, record.key_name.wire());
    append_u16(message, std::to_underlying(RrType::tsig));
    append_class_and_ttl(message);
    append_sized(message, rdata);
    store_u16(&message[additional_count_at], Header::record_count(message, Section::additional) + 1);
}

std::optional<TsigRecord> read_fields(const WireRecord& wire, std::size_t offset) noexcept {
    const auto algorithm = NameView::read(wire.raw_rdata);
    if (!algorithm || wire.rr_class != RrClass::any || wire.ttl != 0) return std::nullopt;

    const Bytes fields = wire.raw_rdata.subspan(algorithm->size());
    if (fields.size() < fields_before_mac) return std::nullopt;
    const std::size_t mac_size = load_u16(&fields[time_size + 2]);
    if (fields.size() < fields_before_mac + mac_size + fields_after_mac) return std::nullopt;
    const Bytes tail = fields.subspan(fields_before_mac + mac_size);
    if (tail.size() != fields_after_mac + load_u16(&tail[4])) return std::nullopt;

    return TsigRecord{
        .key_name = wire.owner,
        .algorithm = *algorithm,
        .time_signed = std::int64_t{load_u16(fields.data())} << 32 | load_u32(&fields[2]),
        .fudge = load_u16(&fields[time_size]),
        .mac = fields.subspan(fields_before_mac, mac_size),
        .original_id = load_u16(tail.data()),
        .error = TsigError{load_u16(&tail[2])},
        .other_data = tail.subspan(fields_after_mac),
        .offset = offset,
    };
}

std::unexpected<std::string> malformed(std::string_view cause) {
    return std::unexpected(fmt::format("a message is malformed: {}", cause));
}

}  // namespace

std::string to_text(TsigError error) {
    switch (error) {
        case TsigError::none: return "no error";
        case TsigError::malformed: return "the MAC has an impossible size (FORMERR)";
        case TsigError::bad_signature: return "the secrets differ, or a message was altered (BADSIG)";
        case TsigError::bad_key: return "the key's name or algorithm is not the expected one (BADKEY)";
        case TsigError::bad_time: return "the clocks are too far apart (BADTIME)";
        case TsigError::bad_truncation: return "the MAC is truncated (BADTRUNC)";
    }
    return fmt::format("TSIG error {}", std::to_underlying(error));
}

OrCause<std::optional<TsigRecord>> TsigRecord::find(Bytes message) {
    MessageReader reader{message};
    for (std::size_t left = Header::question_count(message); left > 0; --left) {
        if (const auto question = reader.read_question(); !question)
            return malformed(to_text(question.error()));
    }
    const std::size_t additional = Header::record_count(message, Section::additional);
    std::size_t left = Header::record_count(message, Section::answer) +
                       Header::record_count(message, Section::authority) + additional;
    std::optional<TsigRecord> found;
    for (; left > 0; --left) {
        const std::size_t offset = reader.offset();
        const auto record = reader.read_record();
        if (!record) return malformed(to_text(record.error()));
        if (record->type != RrType::tsig) continue;
        if (left > 1 || additional == 0) return malformed("TSIG is not the last additional record");
        found = read_fields(*record, offset);
        if (!found) return malformed("its TSIG record cannot be read");
    }
    if (!reader.at_end()) return malformed("there are bytes after its last record");
    return found;
}

void TsigChain::sign(Buffer& message, std::int64_t now) {
    append_signed(message, {.key_name = key_->name,
                            .algorithm = name_of(key_->algorithm),
                            .time_signed = now,
                            .fudge = fudge,
                            .original_id = Header::of(message).id});
}

// The order of the checks is that of RFC 8945 section 5.2: the time of a forgery is not worth a signed reply.
TsigError TsigChain::verify(Bytes message, const TsigRecord& record, std::int64_t now) {
    if (!key_ || record.key_name != key_->name || record.algorithm != name_of(key_->algorithm)) {
        return TsigError::bad_key;
    }
    const std::size_t start = covered_.size();
    append(covered_, message.first(record.offset));
    store_u16(&covered_[start], record.original_id);
    store_u16(&covered_[start + additional_count_at], Header::record_count(message, Section::additional) - 1);

    const Buffer expected = mac_for(record);
    const std::size_t size = record.mac.size();
    // Section 5.2.2.1 also asks for ten bytes, which is half of the shortest of our digests.
    if (size > expected.size() || size < expected.size() / 2) return TsigError::malformed;
    if (CRYPTO_memcmp(expected.data(), record.mac.data(), size) != 0) return TsigError::bad_signature;

    advance(record.mac);
    if (std::abs(now - record.time_signed) > record.fudge) return TsigError::bad_time;
    return size < expected.size() ? TsigError::bad_truncation : TsigError::none;
}

// RFC 8945 sections 5.2.3 and 5.3.2.
void TsigChain::reject(Buffer& reply, const TsigRecord& request, TsigError error, std::int64_t now) {
    Buffer our_time;
    if (error == TsigError::bad_time) append_time(our_time, now);
    const TsigRecord record{.key_name = request.key_name,
                            .algorithm = request.algorithm,
                            .time_signed = request.time_signed,
                            .fudge = request.fudge,
                            .original_id = Header::of(reply).id,
                            .error = error,
                            .other_data = our_time};
    if (error == TsigError::bad_key || error == TsigError::bad_signature) return append_record(reply, record);
    append_signed(reply, record);
}

bool TsigChain::pass_unsigned(Bytes message) {
    if (!is_past_first_reply() || unsigned_ == max_unsigned) return false;
    ++unsigned_;
    append(covered_, message);
    return true;
}

Buffer TsigChain::mac_for(const TsigRecord& record) {
    if (is_past_first_reply()) {
        append_timers(covered_, record);
    } else {
        append_variables(covered_, record);
    }
    return hmac(*key_, covered_);
}

void TsigChain::advance(Bytes mac) {
    covered_.clear();
    append_sized(covered_, mac);
    ++signed_;
    unsigned_ = 0;
}

void TsigChain::append_signed(Buffer& message, TsigRecord record) {
    append(covered_, message);
    const Buffer mac = mac_for(record);
    record.mac = mac;
    append_record(message, record);
    advance(mac);
}

}  // namespace graftd::dns
