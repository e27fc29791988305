// Byte strings, and integers in network order.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace graftd::dns {

using Bytes = std::span<const std::uint8_t>;
using MutableBytes = std::span<std::uint8_t>;
using Buffer = std::vector<std::uint8_t>;

[[nodiscard]] constexpr std::uint16_t load_u16(const std::uint8_t* at) noexcept {
    return static_cast<std::uint16_t>(at[0] << 8 | at[1]);
}

[[nodiscard]] constexpr std::uint32_t load_u32(const std::uint8_t* at) noexcept {
    return std::uint32_t{load_u16(at)} << 16 | load_u16(at + 2);
}

constexpr void store_u16(std::uint8_t* at, std::size_t value) noexcept {
    at[0] = static_cast<std::uint8_t>(value >> 8);
    at[1] = static_cast<std::uint8_t>(value);
}

constexpr void store_u32(std::uint8_t* at, std::uint32_t value) noexcept {
    store_u16(at, value >> 16);
    store_u16(at + 2, value);
}

void append(Buffer& out, Bytes bytes);
void append_u16(Buffer& out, std::size_t value);
void append_u32(Buffer& out, std::uint32_t value);

[[nodiscard]] inline Bytes as_bytes(std::string_view text) noexcept {
    return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

[[nodiscard]] inline std::string_view as_text(Bytes bytes) noexcept {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

// Only ASCII letters have case in the DNS (RFC 4343).
[[nodiscard]] constexpr std::uint8_t fold_case(std::uint8_t byte) noexcept {
    return byte >= 'A' && byte <= 'Z' ? byte | 0x20 : byte;
}

[[nodiscard]] bool equal_ignoring_case(Bytes left, Bytes right) noexcept;

// Foreign text made safe for a log or a terminal: whatever is not printable ASCII becomes \DDD.
[[nodiscard]] std::string printable(std::string_view text);

}  // namespace graftd::dns
