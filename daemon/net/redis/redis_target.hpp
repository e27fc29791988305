// All that it takes to connect to Redis. Any thread may use it.
#pragma once

#include <sys/socket.h>

#include <expected>
#include <optional>
#include <string>
#include <vector>

#include "config/redis.hpp"
#include "daemon/net/tls/client.hpp"

namespace graftd::daemon {

// The settings, with the file that they name.
struct RedisTarget {
    config::RedisSettings settings;
    std::optional<TlsTrust> trust;  // none without TLS

    // Throws an error that names the cause.
    [[nodiscard]] static RedisTarget load(const config::RedisSettings& settings);
    // For the log.
    [[nodiscard]] std::string location() const;
};

// Of any family, a Unix socket's too.
struct RedisAddress {
    static constexpr std::size_t max_per_host = 16;

    sockaddr_storage storage{};
    socklen_t size = 0;
    std::string text;

    // None if the settings have a host name.
    [[nodiscard]] static std::vector<RedisAddress> written_in(const config::RedisSettings& settings);
    // It blocks for as long as the system's resolver takes. The best comes first.
    [[nodiscard]] static std::expected<std::vector<RedisAddress>, std::string> look_up(
        const config::RedisSettings& settings);
};

}  // namespace graftd::daemon
