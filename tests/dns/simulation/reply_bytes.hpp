// Puts a simulated reply on the wire.
#pragma once

#include "tests/dns/support/fake_server.hpp"

namespace graftd::dns::simulation {

[[nodiscard]] bool has_upper_case(NameView name) noexcept;

// It repeats the message's own question, if it has one, and is truncated if it is too long for the transport.
[[nodiscard]] Buffer reply_bytes(const testing::Asked& asked, const Message& message,
                                 bool opt_has_owner = false);

}  // namespace graftd::dns::simulation
