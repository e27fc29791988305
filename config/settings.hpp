// All that the configuration file can say, with the defaults for what it does not.
#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "config/blocklist.hpp"
#include "config/dnstap.hpp"
#include "config/local.hpp"
#include "config/log_level.hpp"
#include "config/redis.hpp"
#include "config/socket_limits.hpp"
#include "config/transfer.hpp"
#include "config/web.hpp"
#include "dns/engine/settings.hpp"

namespace graftd::config {

inline constexpr std::uint16_t default_listen_port = 5335;

[[nodiscard]] std::vector<dns::Endpoint> default_listen();
[[nodiscard]] std::vector<dns::Subnet> default_allow();

struct ListenInterface {
    dns::InterfaceName name;
    std::uint16_t port = 0;

    bool operator==(const ListenInterface&) const = default;
};

struct ServerSettings {
    std::vector<dns::Endpoint> listen = default_listen();
    bool listen_is_default = true;            // then an address that the host lacks is passed over
    std::vector<ListenInterface> interfaces;  // the rest of server.listen
    // Beside the engine's `allow`, the networks that these are attached to. An empty name stands for all.
    std::vector<dns::InterfaceName> allowed_interfaces;
    std::vector<dns::Endpoint> dot_listen;
    std::vector<dns::Endpoint> doh_listen;
    std::vector<dns::Subnet> proxy_protocol_from;
    std::optional<dns::Endpoint> metrics_listen;
    unsigned threads = 0;  // 0 for as many as can run at once
    std::optional<std::filesystem::path> state_dir;
    std::optional<std::filesystem::path> control_socket;
};

// Both or neither. The daemon reads the files.
struct TlsSettings {
    std::filesystem::path certificate;
    std::filesystem::path key;
};

struct ZoneSettings {
    dns::Name name;
    std::filesystem::path file;  // empty for a secondary
    TransferSource source;
    bool is_watched = false;

    [[nodiscard]] bool is_transferred() const noexcept { return !source.primaries.empty(); }
    [[nodiscard]] static bool is_downloaded() noexcept { return false; }
};

// The data of a [[view]] that the daemon must load.
struct ViewSources {
    std::string name;
    LocalSettings local;
    std::vector<ZoneSettings> zones;  // but for those that it shares with an earlier view
};

// Paths are absolute.
struct Settings {
    ServerSettings server;
    TlsSettings tls;
    LogLevel log_level = LogLevel::info;
    bool log_queries = false;
    WebSettings web;
    DnstapSettings dnstap;
    dns::Settings engine{.allow = default_allow()};
    SocketLimits sockets;
    bool persist_cache = true;
    RedisSettings redis;
    bool special_use_zones = true;
    LocalSettings local;
    std::vector<ZoneSettings> zones;
    std::vector<BlocklistSettings> blocklists;
    std::vector<dns::TsigKey> keys;
    std::vector<ViewSources> views;  // as those of the engine
};

}  // namespace graftd::config
