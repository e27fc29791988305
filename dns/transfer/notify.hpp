// Decides whether to believe a NOTIFY (RFC 1996), and answers it. For any thread that is registered with RCU.
#pragma once

#include "dns/dnssec/keyring.hpp"
#include "dns/transfer/source.hpp"

namespace graftd::dns {

struct NotifyOutcome {
    Buffer reply;                        // empty if nothing is to be sent
    std::optional<std::size_t> primary;  // if it is believed: the sender's place in the source's list
    std::string refusal;                 // if not: why, for the log
};

// `source` is that of the zone which the message names; null if there is none. A sender that is not one of
// its primaries costs no HMAC, and learns nothing of which zones and keys there are.
[[nodiscard]] NotifyOutcome judge_notify(Bytes message, const IpAddress& sender, const ZoneSource* source,
                                         const Keyring& keyring, std::int64_t unix_time);

}  // namespace graftd::dns
