// The result of the `top` command, as docs/control-protocol.md gives it. Any thread but the service's own.
#pragma once

#include <boost/json/object.hpp>

namespace graftd::daemon {

struct Components;
class Traffic;

// Takes a second.
[[nodiscard]] boost::json::object watch_traffic(const Components& service, Traffic& traffic,
                                                const std::string& view);

}  // namespace graftd::daemon
