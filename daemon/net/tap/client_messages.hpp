// Copies clients' queries, and the replies to them, to an open tap.
#pragma once

#include <functional>

#include "daemon/net/tap/wire_tap.hpp"
#include "dns/engine/request.hpp"

namespace graftd::daemon {

// For a batch that the engine has decided.
void record_batch(WireTap& tap, std::span<const dns::Request> batch, dns::Instant asked) noexcept;

// For a reply that comes later. The tap must outlive the result.
[[nodiscard]] std::function<void(dns::Bytes)> recording_reply(WireTap& tap, const dns::Client& client,
                                                              std::function<void(dns::Bytes)> done);

}  // namespace graftd::daemon
