// The fixed start of every message (RFC 1035 section 4.1.1), and the sizes that messages keep to.
#pragma once

#include <utility>

#include "dns/wire/bytes.hpp"
#include "dns/wire/types.hpp"

namespace graftd::dns {

inline constexpr std::size_t max_message_size = 65535;
inline constexpr std::size_t plain_udp_size = 512;
inline constexpr std::size_t edns_udp_size = 1232;  // fits the smallest IPv6 MTU
inline constexpr std::size_t max_edns_options = 100;
inline constexpr std::size_t record_fixed_size = 10;    // TYPE, CLASS, TTL and RDLENGTH
inline constexpr std::uint32_t dnssec_ok_bit = 0x8000;  // in the TTL field of OPT

enum class Flag : std::uint16_t {
    qr = 0x8000,
    aa = 0x0400,
    tc = 0x0200,
    rd = 0x0100,
    ra = 0x0080,
    ad = 0x0020,
    cd = 0x0010,
};

enum class Section : std::uint8_t { answer, authority, additional };

struct Header {
    static constexpr std::size_t size = 12;

    std::uint16_t id = 0;
    std::uint16_t bits = 0;

    // `message` must be at least `size` long.
    [[nodiscard]] static Header of(Bytes message) noexcept {
        return {load_u16(message.data()), load_u16(&message[2])};
    }
    [[nodiscard]] static std::size_t question_count(Bytes message) noexcept { return load_u16(&message[4]); }
    [[nodiscard]] static constexpr std::size_t count_offset(Section section) noexcept {
        return 6 + 2 * std::to_underlying(section);
    }
    [[nodiscard]] static std::size_t record_count(Bytes message, Section section) noexcept {
        return load_u16(&message[count_offset(section)]);
    }

    [[nodiscard]] bool has(Flag flag) const noexcept { return (bits & std::to_underlying(flag)) != 0; }
    [[nodiscard]] Opcode opcode() const noexcept { return static_cast<Opcode>(bits >> 11 & 0xf); }
    // The low four bits only: OPT holds the rest.
    [[nodiscard]] Rcode rcode() const noexcept { return static_cast<Rcode>(bits & 0xf); }

    void set(Flag flag, bool on = true) noexcept { put(std::to_underlying(flag), on ? 0xffff : 0); }
    void set(Opcode opcode) noexcept { put(0x7800, std::to_underlying(opcode) << 11); }
    void set(Rcode rcode) noexcept { put(0x000f, std::to_underlying(rcode)); }

private:
    void put(unsigned mask, unsigned value) noexcept {
        bits = static_cast<std::uint16_t>((bits & ~mask) | (value & mask));
    }
};

}  // namespace graftd::dns
