// A command of the control protocol, as a URL spells it: /api/zone/list?view=kids.
#pragma once

#include <expected>

#include "daemon/net/http/http_server.hpp"

namespace graftd::daemon {

struct WebCommand {
    static constexpr std::string_view path_prefix = "/api/";

    // The path must have that prefix. The error names the cause.
    [[nodiscard]] static std::expected<WebCommand, std::string> of(const HttpRequest& request);

    std::string name;
    std::map<std::string, std::string> arguments;
};

}  // namespace graftd::daemon
