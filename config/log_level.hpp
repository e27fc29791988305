#pragma once

namespace graftd::config {

// From the most talkative to the least.
enum class LogLevel { debug, info, warning, error };

}  // namespace graftd::config
