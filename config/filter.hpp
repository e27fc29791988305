// [filter]
#pragma once

#include "config/schema.hpp"

namespace graftd::config {

[[nodiscard]] Section filter_section();

}  // namespace graftd::config
