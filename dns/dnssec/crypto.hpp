// The algorithms that graftd validates, as ldns and OpenSSL provide them. Callable from any thread.
#pragma once

#include "dns/wire/rdata.hpp"

namespace graftd::dns {

inline constexpr std::uint8_t sha1_digest = 1;

// False where the system's policy has OpenSSL refuse them. The first call finds out, once and for all.
[[nodiscard]] bool allows_sha1_signatures() noexcept;
// RSA (8 and 10, and 5 and 7 if SHA-1 is allowed), ECDSA (13, 14), Ed25519 and Ed448.
[[nodiscard]] bool is_supported_algorithm(std::uint8_t algorithm) noexcept;
// SHA-1, SHA-256 and SHA-384.
[[nodiscard]] bool is_supported_digest(std::uint8_t digest_type) noexcept;

[[nodiscard]] bool is_valid_signature(DnskeyView key, Bytes signed_data, Bytes signature);
// RFC 4034 section 5.1.4.
[[nodiscard]] bool is_digest_of(DsView ds, NameView zone, DnskeyView key);

}  // namespace graftd::dns
