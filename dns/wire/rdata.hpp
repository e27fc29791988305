// Named fields of the record types that graftd itself acts on. Each view needs well-formed data.
#pragma once

#include "dns/wire/name.hpp"
#include "dns/wire/types.hpp"

namespace graftd::dns {

// Serial number arithmetic (RFC 1982), which signature times follow too.
[[nodiscard]] constexpr bool serial_before(std::uint32_t left, std::uint32_t right) noexcept {
    return static_cast<std::int32_t>(left - right) < 0;
}

struct SoaView {
    static constexpr std::size_t numbers_size = 20;
    Bytes rdata;

    [[nodiscard]] std::uint32_t serial() const noexcept { return number(0); }
    [[nodiscard]] std::uint32_t refresh() const noexcept { return number(1); }
    [[nodiscard]] std::uint32_t retry() const noexcept { return number(2); }
    [[nodiscard]] std::uint32_t expire() const noexcept { return number(3); }
    [[nodiscard]] std::uint32_t minimum() const noexcept { return number(4); }

private:
    [[nodiscard]] std::uint32_t number(std::size_t index) const noexcept {
        return load_u32(&rdata.last(numbers_size)[4 * index]);
    }
};

// RFC 4034 section 4.1.2.
struct TypeBitmap {
    Bytes windows;

    [[nodiscard]] bool has(RrType type) const noexcept {
        const auto number = static_cast<unsigned>(type);
        const std::size_t octet = number % 256 / 8;
        for (Bytes rest = windows; !rest.empty(); rest = rest.subspan(rest[1] + 2U)) {
            if (rest[0] == number / 256)
                return octet < rest[1] && (rest[2 + octet] & 0x80U >> number % 8) != 0;
        }
        return false;
    }
    // The parent's side of a zone cut.
    [[nodiscard]] bool is_delegation() const noexcept { return has(RrType::ns) && !has(RrType::soa); }
};

// RFC 4034 section 2.1.
struct DnskeyView {
    Bytes rdata;

    [[nodiscard]] bool is_zone_key() const noexcept { return (rdata[0] & 0x01) != 0 && rdata[2] == 3; }
    [[nodiscard]] bool is_revoked() const noexcept { return (rdata[1] & 0x80) != 0; }
    [[nodiscard]] bool is_entry_point() const noexcept { return (rdata[1] & 0x01) != 0; }
    [[nodiscard]] std::uint8_t algorithm() const noexcept { return rdata[3]; }
    [[nodiscard]] Bytes public_key() const noexcept { return rdata.subspan(4); }
    // RFC 4034 appendix B.
    [[nodiscard]] std::uint16_t key_tag() const noexcept {
        std::uint32_t sum = 0;
        for (std::size_t at = 0; at < rdata.size(); ++at) sum += at % 2 == 0 ? rdata[at] << 8 : rdata[at];
        return static_cast<std::uint16_t>(sum + (sum >> 16));
    }
};

// RFC 4034 section 3.1.
struct RrsigView {
    static constexpr std::size_t signer_offset = 18;
    Bytes rdata;

    [[nodiscard]] RrType type_covered() const noexcept { return RrType{load_u16(rdata.data())}; }
    [[nodiscard]] std::uint8_t algorithm() const noexcept { return rdata[2]; }
    [[nodiscard]] std::size_t labels() const noexcept { return rdata[3]; }
    [[nodiscard]] std::uint32_t original_ttl() const noexcept { return load_u32(&rdata[4]); }
    [[nodiscard]] std::uint32_t expiration() const noexcept { return load_u32(&rdata[8]); }
    [[nodiscard]] std::uint32_t inception() const noexcept { return load_u32(&rdata[12]); }
    [[nodiscard]] std::uint16_t key_tag() const noexcept { return load_u16(&rdata[16]); }
    [[nodiscard]] NameView signer() const noexcept { return NameView::at(&rdata[signer_offset]); }
    [[nodiscard]] Bytes signature() const noexcept { return rdata.subspan(signer_offset + signer().size()); }
};

// RFC 4034 section 4.1.
struct NsecView {
    Bytes rdata;

    [[nodiscard]] NameView next() const noexcept { return NameView::at(rdata.data()); }
    [[nodiscard]] TypeBitmap types() const noexcept { return {rdata.subspan(next().size())}; }
};

// RFC 4034 section 5.1.
struct DsView {
    Bytes rdata;

    [[nodiscard]] std::uint16_t key_tag() const noexcept { return load_u16(rdata.data()); }
    [[nodiscard]] std::uint8_t algorithm() const noexcept { return rdata[2]; }
    [[nodiscard]] std::uint8_t digest_type() const noexcept { return rdata[3]; }
    [[nodiscard]] Bytes digest() const noexcept { return rdata.subspan(4); }
};

// RFC 5155 section 4.2. An NSEC3 record begins with the same fields.
struct Nsec3ParamView {
    static constexpr std::uint8_t sha1 = 1;
    Bytes rdata;

    [[nodiscard]] std::uint8_t algorithm() const noexcept { return rdata[0]; }
    [[nodiscard]] std::uint8_t flags() const noexcept { return rdata[1]; }
    [[nodiscard]] std::uint16_t iterations() const noexcept { return load_u16(&rdata[2]); }
    [[nodiscard]] Bytes salt() const noexcept { return rdata.subspan(5, rdata[4]); }
    // Whether both hash a name alike.
    [[nodiscard]] bool hashes_like(Nsec3ParamView other) const noexcept {
        return algorithm() == other.algorithm() && iterations() == other.iterations() &&
               as_text(salt()) == as_text(other.salt());
    }
};

// RFC 5155 section 3.2.
struct Nsec3View {
    Bytes rdata;

    [[nodiscard]] Nsec3ParamView parameters() const noexcept { return {rdata}; }
    [[nodiscard]] bool opts_out() const noexcept { return (parameters().flags() & 1) != 0; }
    [[nodiscard]] Bytes next_hash() const noexcept { return after_salt().subspan(1, after_salt()[0]); }
    [[nodiscard]] TypeBitmap types() const noexcept { return {after_salt().subspan(after_salt()[0] + 1U)}; }

private:
    [[nodiscard]] Bytes after_salt() const noexcept { return rdata.subspan(5U + rdata[4]); }
};

}  // namespace graftd::dns
