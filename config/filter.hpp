// [filter] and [dns64]: what changes an answer on its way out.
#pragma once

#include "config/schema.hpp"

namespace graftd::config {

[[nodiscard]] Section filter_section();
[[nodiscard]] Section dns64_section();

}  // namespace graftd::config
