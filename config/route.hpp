// The tables that send a zone's questions to particular servers.
#pragma once

#include "config/schema.hpp"

namespace graftd::config {

[[nodiscard]] Section forward_section();
[[nodiscard]] Section stub_section();

[[nodiscard]] bool is_private_name(dns::NameView name);
// The public DNS has no chain of trust to a special-use or private name, and may be out of reach. So a route
// for one gets a negative trust anchor, unless it has a trust anchor of its own.
void exempt_private_routes(dns::Settings& settings);

}  // namespace graftd::config
