// Reads an untrusted message one field at a time, in the order in which they lie.
#pragma once

#include <expected>

#include "dns/wire/header.hpp"
#include "dns/wire/rrset.hpp"

namespace graftd::dns {

enum class WireError {
    truncated,
    bad_label,
    name_too_long,
    bad_pointer,
    bad_rdata,
    bad_question_count,
    bad_opt,
    too_many_rrsets,
    rrset_too_large,
};

[[nodiscard]] std::string_view to_text(WireError error) noexcept;

struct WireQuestion {
    Name name;
    RrType type{};
    RrClass rr_class{};
};

// A record as it lies in the message: names in its data may be compressed.
struct WireRecord {
    Name owner;
    RrType type{};
    RrClass rr_class{};
    std::uint32_t ttl = 0;
    Bytes raw_rdata;
};

// What an OPT record says (RFC 6891). It borrows from the message.
struct Edns {
    std::uint16_t udp_size = 0;
    std::uint8_t extended_rcode = 0;
    std::uint8_t version = 0;
    bool dnssec_ok = false;
    bool wants_nsid = false;
    bool padded = false;
    Bytes cookie;          // the client's part, then perhaps the server's (RFC 7873)
    Bytes extended_error;  // the first one: code, then text

    [[nodiscard]] static std::expected<Edns, WireError> read(RrClass rr_class, std::uint32_t ttl,
                                                             Bytes options) noexcept;
};

inline constexpr std::size_t client_cookie_size = 8;
inline constexpr std::size_t min_server_cookie_size = 8;
inline constexpr std::size_t max_server_cookie_size = 32;

class MessageReader {
public:
    static constexpr std::size_t max_pointers = 256;  // followed for one name

    // Starts after the header, which the caller has seen to be there.
    explicit MessageReader(Bytes message, std::size_t offset = Header::size) noexcept
        : message_{message}, offset_{offset} {}

    [[nodiscard]] std::expected<WireQuestion, WireError> read_question() noexcept;
    [[nodiscard]] std::expected<WireRecord, WireError> read_record() noexcept;
    // Replaces `rdata` with the record's data, checked and with its names expanded.
    [[nodiscard]] std::expected<void, WireError> expand(const WireRecord& record, Buffer& rdata) const;

    [[nodiscard]] std::size_t offset() const noexcept { return offset_; }
    [[nodiscard]] bool at_end() const noexcept { return offset_ == message_.size(); }

private:
    [[nodiscard]] std::expected<Name, WireError> read_name() noexcept;
    [[nodiscard]] std::size_t remaining() const noexcept { return message_.size() - offset_; }

    Bytes message_;
    std::size_t offset_;
};

}  // namespace graftd::dns
