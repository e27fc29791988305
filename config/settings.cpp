#include "config/settings.hpp"

namespace graftd::config {

std::vector<dns::Endpoint> default_listen() {
    return {*dns::Endpoint::parse("127.0.0.1", default_listen_port),
            *dns::Endpoint::parse("::1", default_listen_port)};
}

std::vector<dns::Subnet> default_allow() {
    return {*dns::Subnet::parse("127.0.0.0/8"), *dns::Subnet::parse("::1")};
}

}  // namespace graftd::config
