// Where the fields lie in each type's data: enough to check it, and to find the names in it.
// A type that is not described here is opaque (RFC 3597).
#pragma once

#include "dns/wire/rrset.hpp"

namespace graftd::dns {

struct RdataField {
    enum class Kind : std::uint8_t {
        fixed,        // `size` bytes
        name,         // folded in canonical form, and expanded if it arrives compressed
        exact_name,   // keeps its case in canonical form (RFC 6840 section 5.1)
        string,       // a length byte, then that many
        strings,      // one or more of those, to the end
        type_bitmap,  // to the end (RFC 4034 section 4.1.2)
        rest,         // anything, to the end
    };

    Kind kind;
    std::uint8_t size = 0;

    [[nodiscard]] bool is_name() const noexcept { return kind == Kind::name || kind == Kind::exact_name; }
    // How many bytes at the start of `rest` are this field, uncompressed; nothing if they are malformed.
    [[nodiscard]] std::optional<std::size_t> measure(Bytes rest) const noexcept;
};

[[nodiscard]] std::span<const RdataField> rdata_layout(RrType type) noexcept;

// Only the types of RFC 1035 may be sent with compressed names (RFC 3597 section 4).
[[nodiscard]] constexpr bool may_compress(RrType type) noexcept {
    return (type >= RrType::ns && type <= RrType::mr) || type == RrType::ptr || type == RrType::minfo ||
           type == RrType::mx;
}

[[nodiscard]] bool is_well_formed(RrType type, Bytes rdata) noexcept;
// Also checks the packing, for bytes that come from outside.
[[nodiscard]] bool is_well_formed(RrType type, RdataList records) noexcept;

// Puts well-formed data into canonical form (RFC 4034 section 6.2).
void make_canonical(RrType type, MutableBytes rdata) noexcept;
// Whether two well-formed records of one RRset are duplicates.
[[nodiscard]] bool same_rdata(RrType type, Bytes left, Bytes right) noexcept;

}  // namespace graftd::dns
