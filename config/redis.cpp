#include "config/redis.hpp"

#include <sys/un.h>

#include <algorithm>
#include <cctype>

#include "config/value.hpp"

namespace graftd::config {

void RedisSettings::read_place(const Value& value) {
    const std::string& text = value.text();
    if (text.contains("://")) value.reject("write it as host:port, or as the path of a socket");
    if (text.contains('/') || text.ends_with(".sock")) {
        path = value.path();
        if (path.size() >= sizeof(sockaddr_un::sun_path)) value.reject("the path is too long for a socket");
        return;
    }
    // A host name takes its port as an address does.
    std::optional<dns::Endpoint> endpoint = dns::Endpoint::parse(text, port);
    host = endpoint ? to_text(endpoint->address) : text.substr(0, text.find(':'));
    const auto is_of_name = [](unsigned char each) {
        return std::isalnum(each) != 0 || std::string_view{"-_."}.contains(static_cast<char>(each));
    };
    if (!endpoint && !host.empty() && std::ranges::all_of(host, is_of_name)) {
        endpoint = dns::Endpoint::parse("0.0.0.0" + text.substr(host.size()), port);
    }
    if (!endpoint || endpoint->port == 0) value.reject("write it as host:port, or as the path of a socket");
    port = endpoint->port;
}

}  // namespace graftd::config
