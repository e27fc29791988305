// The tables that send a zone's questions to particular servers.
#pragma once

#include "config/schema.hpp"

namespace graftd::config {

[[nodiscard]] Section forward_section();
[[nodiscard]] Section stub_section();

}  // namespace graftd::config
