// The [limits] table.
#pragma once

#include "config/schema.hpp"

namespace graftd::config {

[[nodiscard]] Section limits_section();

}  // namespace graftd::config
