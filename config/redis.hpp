#pragma once

#include <chrono>
#include <cstdint>
#include <string>

namespace graftd::config {

class Value;

struct RedisSettings {
    static constexpr std::uint32_t max_timeout_ms = 1000;

    std::string host;  // an address or a host name; empty if there is a path
    std::uint16_t port = 6379;
    std::string path;      // of a Unix socket
    std::string tls_name;  // what its certificate must name; empty for no TLS
    std::string ca_file;   // empty for the system's authorities
    std::string user;      // empty for Redis's default user
    std::string password;
    std::chrono::milliseconds timeout{5};

    [[nodiscard]] bool is_used() const noexcept { return !host.empty() || !path.empty(); }
    void read_place(const Value& value);
    // Checks the keys against each other. `table` is there to be rejected.
    void check(const Value& table) const;

    bool operator==(const RedisSettings&) const = default;
};

}  // namespace graftd::config
