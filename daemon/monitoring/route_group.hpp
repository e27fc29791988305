// Routes that lead to the same servers, and so go down and come back together. A plain value.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "dns/engine/settings.hpp"

namespace graftd::daemon {

struct RouteGroup {
    enum class Kind : std::uint8_t { forward, stub, iterate };

    Kind kind = Kind::iterate;
    std::vector<dns::ConfiguredServer> servers;  // for iteration, the root hints
    std::vector<dns::Name> zones;                // never empty
    bool tcp_only = false;
    std::string view;  // empty for the top level
};

// In the order of the configuration, and then iteration if any name may need it. Servers that the
// resolver would never ask are left out.
[[nodiscard]] std::vector<RouteGroup> group_routes(const dns::Settings& settings);

// The same for two groups exactly if their kind, view and servers are.
[[nodiscard]] std::string identity_of(const RouteGroup& group);
[[nodiscard]] std::string_view name_of(RouteGroup::Kind kind) noexcept;
// As the subject of a line in the log.
[[nodiscard]] std::string describe(const RouteGroup& group);

}  // namespace graftd::daemon
