// SipHash-2-4: a keyed 64-bit hash whose collisions cannot be found without the key.
#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace graftd::trie {

using SipKey = std::array<std::uint8_t, 16>;

// The digest's bytes, as RFC 9018 cookies carry them, are this number in little-endian order.
[[nodiscard]] std::uint64_t siphash(const SipKey& key, std::span<const std::uint8_t> message) noexcept;

// From the kernel's generator. Throws std::system_error if there is none.
[[nodiscard]] SipKey random_sip_key();

}  // namespace graftd::trie
