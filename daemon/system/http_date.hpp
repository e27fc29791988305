// The value of HTTP's Date field (RFC 9110 section 5.6.7): "Sun, 06 Nov 1994 08:49:37 GMT".
#pragma once

#include <chrono>
#include <string>
#include <string_view>

namespace graftd::daemon {

[[nodiscard]] std::string to_http_date(std::chrono::sys_seconds time);

// The present. Each thread formats it once a second, and the text lasts until that thread's next call.
[[nodiscard]] std::string_view http_date_now();

}  // namespace graftd::daemon
