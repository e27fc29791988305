#include "daemon/net/tls/ticket_keys.hpp"

#include <openssl/crypto.h>
#include <openssl/rand.h>

#include <span>
#include <utility>

namespace graftd::daemon {
namespace {

[[nodiscard]] bool randomise(std::span<std::uint8_t> bytes) noexcept {
    return RAND_priv_bytes(bytes.data(), static_cast<int>(bytes.size())) == 1;
}

}  // namespace

TicketKeys::Key::~Key() {
    OPENSSL_cleanse(for_cipher.data(), for_cipher.size());
    OPENSSL_cleanse(for_mac.data(), for_mac.size());
}

std::optional<TicketKeys::Key> TicketKeys::for_sealing(dns::Instant now) {
    const std::scoped_lock lock{mutex_};
    if (current_ && now < current_->made + ticket_lifetime) return current_;

    Key fresh;
    if (!randomise(fresh.name) || !randomise(fresh.for_cipher) || !randomise(fresh.for_mac))
        return std::nullopt;
    fresh.made = now;
    previous_ = std::exchange(current_, fresh);
    return current_;
}

std::optional<TicketKeys::Key> TicketKeys::for_opening(const KeyName& name, dns::Instant now) {
    erase_expired(now);
    const std::scoped_lock lock{mutex_};
    if (current_ && current_->name == name) return current_;
    if (previous_ && previous_->name == name) return previous_;
    return std::nullopt;
}

void TicketKeys::erase_expired(dns::Instant now) {
    const std::scoped_lock lock{mutex_};
    for (std::optional<Key>* key : {&current_, &previous_}) {
        if (*key && now >= (*key)->made + 2 * ticket_lifetime) key->reset();
    }
}

}  // namespace graftd::daemon
