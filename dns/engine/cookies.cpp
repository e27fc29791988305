#include "dns/engine/cookies.hpp"

#include <algorithm>

#include "dns/wire/rdata.hpp"

namespace graftd::dns {
namespace {

constexpr std::uint8_t version = 1;
constexpr std::size_t time_at = client_cookie_size + 4;
constexpr std::size_t hash_at = time_at + 4;
constexpr std::uint32_t lifetime = 3600;
constexpr std::uint32_t clock_skew = 300;

// Fills in the hash, which covers all that comes before it.
void seal_cookie(FullCookie& full, const trie::SipKey& secret, const IpAddress& client) noexcept {
    std::array<std::uint8_t, hash_at + sizeof(IpAddress::Octets)> input;
    auto* const end =
        std::ranges::copy(client.bytes(), std::copy_n(full.begin(), hash_at, input.begin())).out;
    const std::uint64_t hash = trie::siphash(secret, {input.begin(), end});
    for (std::size_t index = 0; index < sizeof hash; ++index)
        full[hash_at + index] = static_cast<std::uint8_t>(hash >> 8 * index);
}

}  // namespace

FullCookie make_cookie(const trie::SipKey& secret, Bytes cookie, const IpAddress& client,
                       std::uint32_t unix_time) noexcept {
    FullCookie full{};
    std::ranges::copy(cookie.first(client_cookie_size), full.begin());
    full[client_cookie_size] = version;
    store_u32(&full[time_at], unix_time);
    seal_cookie(full, secret, client);
    return full;
}

bool is_valid_cookie(const trie::SipKey& secret, Bytes cookie, const IpAddress& client,
                     std::uint32_t unix_time) noexcept {
    if (cookie.size() != sizeof(FullCookie) || cookie[client_cookie_size] != version) return false;
    const std::uint32_t made = load_u32(&cookie[time_at]);
    if (serial_before(made + lifetime, unix_time) || serial_before(unix_time + clock_skew, made))
        return false;

    // Another server with this secret may have a use for the reserved bytes (RFC 9018 section 4.2).
    FullCookie expected;
    std::ranges::copy(cookie, expected.begin());
    seal_cookie(expected, secret, client);

    // Compared in constant time, so that the hash cannot be found a byte at a time.
    std::uint8_t difference = 0;
    for (std::size_t index = 0; index < expected.size(); ++index)
        difference |= static_cast<std::uint8_t>(expected[index] ^ cookie[index]);
    return difference == 0;
}

}  // namespace graftd::dns
