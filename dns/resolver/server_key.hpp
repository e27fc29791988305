// An endpoint as the server table stores it. Every version of that file has this layout.
#pragma once

#include <cstddef>
#include <cstdint>

#include "dns/wire/address.hpp"
#include "trie/htrie/siphash.hpp"

namespace graftd::dns {

struct ServerKey {
    ServerKey() noexcept = default;

    // Routers on two links may both be fe80::1. A hash of the interface tells them apart, in bytes that are
    // zero in a link-local address (RFC 4291 section 2.5.6).
    ServerKey(const Endpoint& server) noexcept : address{server.address.octets()}, port{server.port} {
        if (server.interface.empty()) return;
        constexpr std::size_t first_zero = 2;
        constexpr std::size_t zeros = 6;
        const std::uint64_t hash = trie::siphash({}, as_bytes(server.interface.c_str()));
        for (std::size_t i = 0; i < zeros; ++i)
            address[first_zero + i] ^= static_cast<std::uint8_t>(hash >> 8 * i);
    }

    IpAddress::Octets address{};
    std::uint16_t port = 0;
};
static_assert(sizeof(ServerKey) == 18);

}  // namespace graftd::dns
