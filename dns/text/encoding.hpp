// Bytes as text (RFC 4648). Reading skips white space, and ignores case where it means nothing.
#pragma once

#include <optional>

#include "dns/wire/bytes.hpp"

namespace graftd::dns {

// Base32hex has no padding, as in NSEC3 records.
enum class Encoding : std::uint8_t { hex, base32hex, base64 };

[[nodiscard]] std::string encode(Encoding encoding, Bytes bytes);
[[nodiscard]] std::optional<Buffer> decode(Encoding encoding, std::string_view text);

// Decodes a text that comes in pieces, which may be cut anywhere.
class Decoder {
public:
    Decoder(Encoding encoding, Buffer& out) noexcept : encoding_{encoding}, out_{out} {}

    // Appends to `out`. False if a character does not belong.
    [[nodiscard]] bool add(std::string_view piece);
    // Whether the text may end here.
    [[nodiscard]] bool is_complete() const noexcept;

private:
    Encoding encoding_;
    Buffer& out_;
    unsigned pending_ = 0;
    unsigned pending_bits_ = 0;
    std::size_t padding_ = 0;
};

}  // namespace graftd::dns
