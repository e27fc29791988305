// The keys that seal session tickets (RFC 5077 section 4). Whoever learns one can read the TLS 1.2 sessions
// that it sealed, so each serves for a while and is then erased (RFC 9325 section 3.4).
// Any thread may use them. Only handshakes take the lock.
#pragma once

#include <array>
#include <cstdint>
#include <mutex>
#include <optional>

#include "dns/wire/clock.hpp"

namespace graftd::daemon {

class TicketKeys {
public:
    // A key seals for this long, and opens for as long again: until the last of its tickets has expired.
    static constexpr std::chrono::seconds ticket_lifetime = std::chrono::hours{2};

    using KeyName = std::array<std::uint8_t, 16>;

    // Each copy wipes itself.
    struct Key {
        Key() = default;
        Key(const Key&) = default;
        Key& operator=(const Key&) = default;
        ~Key();

        KeyName name{};
        std::array<std::uint8_t, 32> for_cipher{};
        std::array<std::uint8_t, 32> for_mac{};
        dns::Instant made;
    };

    // Nothing if the system gives no random bytes.
    [[nodiscard]] std::optional<Key> for_sealing(dns::Instant now);
    [[nodiscard]] std::optional<Key> for_opening(const KeyName& name, dns::Instant now);
    void erase_expired(dns::Instant now);

private:
    std::mutex mutex_;
    std::optional<Key> current_;
    std::optional<Key> previous_;
};

}  // namespace graftd::daemon
