// A name as the tries see it: top-level label first, case folded, every label ended by 00.
//
// The bytes 00 and 01 inside a label become 01 01 and 01 02. So a name's key is a prefix of exactly its
// descendants' keys, and byte order is canonical order (RFC 4034 section 6.1). The root's key is empty.
#pragma once

#include <array>
#include <optional>

#include "dns/wire/name.hpp"

namespace graftd::dns {

class NameKey {
public:
    static constexpr std::size_t capacity = 2 * max_name_size;  // any octet may need an escape
    // Ends a label. After a whole key it makes an empty label, which no name has.
    static constexpr std::uint8_t terminator = 0;

    NameKey() noexcept {}  // not defaulted, so that `NameKey{}` does not clear the bytes
    explicit NameKey(NameView name) noexcept { assign(name); }

    void assign(NameView name) noexcept;

    [[nodiscard]] Bytes bytes() const noexcept { return Bytes{bytes_}.subspan(start_); }
    [[nodiscard]] std::size_t size() const noexcept { return capacity - start_; }

private:
    std::array<std::uint8_t, capacity> bytes_;  // filled from the end, as the labels arrive reversed
    std::uint16_t start_ = capacity;
};

// The name, in lower case, that has this key; nothing if no name has.
[[nodiscard]] std::optional<Name> name_of_key(Bytes key) noexcept;

// How many whole labels there are in the first bytes of a key.
[[nodiscard]] std::size_t labels_in_key(Bytes key_prefix) noexcept;

}  // namespace graftd::dns
