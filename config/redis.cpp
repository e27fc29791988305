#include "config/redis.hpp"

#include <sys/un.h>

#include <algorithm>
#include <cctype>

#include "config/value.hpp"

namespace graftd::config {
namespace {

[[noreturn]] void reject_redis_place(const Value& value) {
    value.reject("write it as host:port, as tls://host:port, or as the path of a socket");
}

// With no leading dot, which a certificate check would take for a whole domain.
bool is_redis_host_name(std::string_view text) {
    const auto is_of_name = [](unsigned char each) {
        return std::isalnum(each) != 0 || std::string_view{"-_."}.contains(static_cast<char>(each));
    };
    return !text.starts_with('.') && std::ranges::all_of(text, is_of_name) && !text.empty() &&
           dns::Name::parse(text);
}

// A host name takes its port as an address does.
void read_host_and_port(const Value& value, std::string_view text, RedisSettings& redis) {
    std::optional<dns::Endpoint> endpoint = dns::Endpoint::parse(text, redis.port);
    redis.host = endpoint ? to_text(endpoint->address) : std::string{text.substr(0, text.find(':'))};
    if (!endpoint && is_redis_host_name(redis.host)) {
        endpoint =
            dns::Endpoint::parse(std::string{"0.0.0.0"}.append(text.substr(redis.host.size())), redis.port);
    }
    if (!endpoint || endpoint->port == 0) reject_redis_place(value);
    redis.port = endpoint->port;
}

void read_tls_place(const Value& value, std::string_view text, RedisSettings& redis) {
    const std::size_t mark = text.find('#');
    read_host_and_port(value, text.substr(0, mark), redis);
    std::string_view name = mark == std::string_view::npos ? redis.host : text.substr(mark + 1);
    if (!is_redis_host_name(name) && !dns::IpAddress::parse(name)) {
        value.reject("what follows the # is neither a host name nor an address");
    }
    if (name.ends_with('.')) name.remove_suffix(1);
    redis.tls_name = name;
}

}  // namespace

// No error quotes the text: in a URL it may hold a password.
void RedisSettings::read_place(const Value& value) {
    const std::string& text = value.text();
    if (text.contains("://") && text.contains('@')) {
        value.reject("a user and a password go in redis-user and redis-password-file");
    }
    if (const auto rest = value.text_after("tls://")) return read_tls_place(value, *rest, *this);
    if (text.contains("://")) reject_redis_place(value);
    if (!text.contains('/') && !text.ends_with(".sock")) return read_host_and_port(value, text, *this);
    path = value.path();
    if (path.size() >= sizeof(sockaddr_un::sun_path)) value.reject("the path is too long for a socket");
}

void RedisSettings::check(const Value& table) const {
    if (!user.empty() && password.empty()) table.reject("redis-user needs redis-password-file");
    if (!password.empty() && !is_used()) table.reject("redis-password-file needs redis");
    if (!ca_file.empty() && tls_name.empty()) {
        table.reject(
            "redis-ca-file is set, but redis does not start with tls://, so nothing would be encrypted");
    }
}

}  // namespace graftd::config
