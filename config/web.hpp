// The section [web].
#pragma once

#include <optional>
#include <vector>

#include "dns/wire/address.hpp"
#include "dns/wire/name.hpp"

namespace graftd::config {

struct Section;

struct WebSettings {
    std::optional<dns::Endpoint> listen;
    std::string password;  // empty only on loopback
    bool uses_tls = false;
    std::vector<dns::Name> hosts;  // that a browser may know it by, beside addresses and localhost
};

[[nodiscard]] Section web_section();

}  // namespace graftd::config
