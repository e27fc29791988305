// A secret that is shared with a primary (RFC 8945). Nothing prints one.
#pragma once

#include "dns/wire/name.hpp"

namespace graftd::dns {

enum class TsigAlgorithm : std::uint8_t { hmac_sha1, hmac_sha224, hmac_sha256, hmac_sha384, hmac_sha512 };

// In the order of TsigAlgorithm.
inline constexpr auto tsig_algorithm_names = std::to_array<std::string_view>(
    {"hmac-sha1", "hmac-sha224", "hmac-sha256", "hmac-sha384", "hmac-sha512"});

struct TsigKey {
    Name name;
    TsigAlgorithm algorithm = TsigAlgorithm::hmac_sha256;
    Buffer secret;

    bool operator==(const TsigKey&) const = default;
};

}  // namespace graftd::dns
