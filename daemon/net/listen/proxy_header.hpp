// The header of the PROXY protocol, version 2, in which a proxy says whom it speaks for.
#pragma once

#include <expected>
#include <optional>

#include "dns/wire/address.hpp"

namespace graftd::daemon {

struct ProxyHeader {
    enum class Fault : std::uint8_t { incomplete, missing, malformed, too_long };

    static constexpr std::size_t max_size = 2048;

    // Reads the header that `bytes` start with. Its TLVs are passed over.
    [[nodiscard]] static std::expected<ProxyHeader, Fault> read(dns::Bytes bytes) noexcept;

    std::size_t size = 0;
    std::optional<dns::Endpoint> client;  // none if the proxy speaks for itself, as in a health check
    dns::Endpoint destination;            // that the client asked
};

[[nodiscard]] std::string_view to_text(ProxyHeader::Fault fault) noexcept;

}  // namespace graftd::daemon
