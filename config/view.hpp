// [[view]]
#pragma once

#include "config/schema.hpp"

namespace graftd::config {

[[nodiscard]] Section view_section();

}  // namespace graftd::config
