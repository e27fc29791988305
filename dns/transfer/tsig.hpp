// Transaction signatures (RFC 8945). Times are Unix times.
#pragma once

#include <memory>

#include "dns/dnssec/tsig_key.hpp"
#include "dns/text/error.hpp"

namespace graftd::dns {

// RFC 8945 section 3. `malformed` is answered with a plain FORMERR, and never appears in a record of ours.
enum class TsigError : std::uint16_t {
    none = 0,
    malformed = 1,
    bad_signature = 16,
    bad_key = 17,
    bad_time = 18,
    bad_truncation = 22,
};

[[nodiscard]] std::string to_text(TsigError error);

// Borrows from its message.
struct TsigRecord {
    Name key_name;
    Name algorithm;
    std::int64_t time_signed = 0;
    std::uint16_t fudge = 0;
    Bytes mac;
    std::uint16_t original_id = 0;
    TsigError error = TsigError::none;
    Bytes other_data;
    std::size_t offset = 0;  // in the message

    // Nothing if the message is not signed. It must be at least a header long.
    [[nodiscard]] static OrCause<std::optional<TsigRecord>> find(Bytes message);
};

// The signatures on one request and on its replies, each of which covers the one before. It serves either
// end, and is shown every message in order. After a failure it is good only for reject().
class TsigChain {
public:
    static constexpr std::uint16_t fudge = 300;      // seconds by which two clocks may differ
    static constexpr std::size_t max_unsigned = 99;  // messages in a row (RFC 8945 section 5.3.1)

    // Without a key, every signature is a bad_key.
    explicit TsigChain(std::shared_ptr<const TsigKey> key) noexcept : key_{std::move(key)} {}

    // Appends a TSIG record.
    void sign(Buffer& message, std::int64_t now);
    // A truncated MAC is never enough.
    [[nodiscard]] TsigError verify(Bytes message, const TsigRecord& record, std::int64_t now);
    // Appends the record that tells the sender of `request` what verify() found.
    void reject(Buffer& reply, const TsigRecord& request, TsigError error, std::int64_t now);

    // For a reply with no signature, which the next one must cover. False if it needed one of its own.
    [[nodiscard]] bool pass_unsigned(Bytes message);
    // Whether every message so far has been vouched for.
    [[nodiscard]] bool is_settled() const noexcept { return unsigned_ == 0; }

private:
    [[nodiscard]] Buffer mac_for(const TsigRecord& record);
    void advance(Bytes mac);
    void append_signed(Buffer& message, TsigRecord record);
    [[nodiscard]] bool is_past_first_reply() const noexcept { return signed_ >= 2; }

    std::shared_ptr<const TsigKey> key_;
    Buffer covered_;  // by the next MAC, so far
    std::size_t signed_ = 0;
    std::size_t unsigned_ = 0;
};

}  // namespace graftd::dns
