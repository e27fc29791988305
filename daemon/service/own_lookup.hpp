// Finds a host's addresses for graftd's own use, through its own engine.
#pragma once

#include "daemon/service/reader.hpp"

namespace graftd::daemon {

// It blocks until both families are in, or `is_given_up`.
[[nodiscard]] dns::OrCause<std::vector<dns::IpAddress>> look_up_host(
    Reader& reader, const dns::Name& host, const std::function<bool()>& is_given_up);

}  // namespace graftd::daemon
