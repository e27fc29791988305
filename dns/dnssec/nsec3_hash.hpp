// The hashed owner names of NSEC3 (RFC 5155 section 5).
#pragma once

#include <array>
#include <optional>

#include "dns/wire/rdata.hpp"

namespace graftd::dns {

using Nsec3Hash = std::array<std::uint8_t, 20>;
// A hash as the first label of an owner: lower-case base32hex, which sorts as the hash does.
using Nsec3Label = std::array<std::uint8_t, 32>;

// The parameters must name SHA-1, the only algorithm defined.
[[nodiscard]] Nsec3Hash nsec3_hash(NameView name, Nsec3ParamView parameters) noexcept;
[[nodiscard]] Nsec3Label to_label(const Nsec3Hash& hash) noexcept;
[[nodiscard]] std::optional<Nsec3Hash> hash_of_label(Bytes label) noexcept;

}  // namespace graftd::dns
