#include "daemon/net/redis/redis_target.hpp"

#include <fmt/core.h>
#include <netdb.h>
#include <sys/un.h>

#include <array>
#include <cstring>
#include <memory>
#include <stdexcept>

#include "dns/text/error.hpp"

namespace graftd::daemon {
namespace {

RedisAddress redis_address(const void* address, socklen_t size, std::string text) {
    RedisAddress copy{.size = size, .text = std::move(text)};
    std::memcpy(&copy.storage, address, size);
    return copy;
}

std::expected<std::vector<RedisAddress>, std::string> addresses_of(const config::RedisSettings& settings,
                                                                   int flags) {
    const addrinfo wanted{.ai_flags = flags | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    const int error =
        getaddrinfo(settings.host.c_str(), std::to_string(settings.port).c_str(), &wanted, &found);
    if (error != 0)
        return std::unexpected(error == EAI_SYSTEM ? last_error().message() : gai_strerror(error));
    const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner{found, freeaddrinfo};

    std::vector<RedisAddress> addresses;
    for (; found != nullptr && addresses.size() < RedisAddress::max_per_host; found = found->ai_next) {
        std::array<char, NI_MAXHOST> text{};
        getnameinfo(found->ai_addr, found->ai_addrlen, text.data(), text.size(), nullptr, 0, NI_NUMERICHOST);
        addresses.push_back(redis_address(found->ai_addr, found->ai_addrlen, text.data()));
    }
    return addresses;
}

}  // namespace

RedisTarget RedisTarget::load(const config::RedisSettings& settings) {
    if (settings.tls_name.empty()) return {settings, std::nullopt};
    auto trust = TlsTrust::load(settings.ca_file);
    if (!trust) throw std::runtime_error{dns::printable("cache.redis-ca-file: " + trust.error())};
    return {settings, std::move(*trust)};
}

std::string RedisTarget::location() const {
    return settings.path.empty() ? fmt::format("{} port {}", settings.host, settings.port) : settings.path;
}

std::vector<RedisAddress> RedisAddress::written_in(const config::RedisSettings& settings) {
    if (!settings.host.empty())
        return addresses_of(settings, AI_NUMERICHOST).value_or(std::vector<RedisAddress>{});
    sockaddr_un address{.sun_family = AF_UNIX};
    settings.path.copy(address.sun_path, sizeof address.sun_path - 1);
    return {redis_address(&address, sizeof address, settings.path)};
}

std::expected<std::vector<RedisAddress>, std::string> RedisAddress::look_up(
    const config::RedisSettings& settings) {
    return addresses_of(settings, 0);
}

}  // namespace graftd::daemon
