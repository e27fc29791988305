// The cookies that graftd gives its clients, made as RFC 9018 section 4 has it.
#pragma once

#include "dns/wire/address.hpp"
#include "dns/wire/message_reader.hpp"
#include "trie/htrie/siphash.hpp"

namespace graftd::dns {

// The client's part, then ours: version, three reserved bytes, time and hash.
using FullCookie = std::array<std::uint8_t, client_cookie_size + 16>;

// `cookie` is what the query carried.
[[nodiscard]] FullCookie make_cookie(const trie::SipKey& secret, Bytes cookie, const IpAddress& client,
                                     std::uint32_t unix_time) noexcept;
// Whether a server with this secret gave this cookie to this address within the last hour.
[[nodiscard]] bool is_valid_cookie(const trie::SipKey& secret, Bytes cookie, const IpAddress& client,
                                   std::uint32_t unix_time) noexcept;

}  // namespace graftd::dns
