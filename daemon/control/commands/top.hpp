// The result of the `top` command, as docs/control-protocol.md gives it. Any thread but the service's own.
#pragma once

#include <boost/json/object.hpp>

namespace graftd::daemon {

class Service;
class Traffic;

// Takes a second.
[[nodiscard]] boost::json::object watch_traffic(Service& service, Traffic& traffic);

}  // namespace graftd::daemon
