#include "config/limits.hpp"

namespace graftd::config {
namespace {

constexpr std::uint32_t max_resolution_seconds = 60;
constexpr std::uint32_t max_work = 10'000;  // for one question
constexpr std::uint32_t max_resolutions = 16'384;
constexpr std::uint32_t max_waiting = 1'000'000;
constexpr std::uint32_t max_connections = 1'000'000;
constexpr std::uint32_t max_pipeline = 16'384;
constexpr std::uint32_t max_idle_seconds = 3600;
constexpr std::size_t mebibyte = std::size_t{1} << 20;

dns::Limits& limits_in(Settings& settings) noexcept {
    return settings.engine.resolver.limits;
}

std::chrono::seconds some_seconds(const Value& value, std::uint32_t most) {
    const std::uint32_t seconds = value.seconds(most);
    if (seconds == 0) value.reject("it must be at least one second");
    return std::chrono::seconds{seconds};
}

// The kernel keeps twice the size in an int.
void read_udp_buffer(const Value& value, Settings& settings) {
    settings.sockets.udp_buffer = value.size(mebibyte / 8);
    if (settings.sockets.udp_buffer > 512 * mebibyte) value.reject(R"(it must be at most "512MiB")");
}

}  // namespace

// clang-format off
Section limits_section() {
    using V = const Value&;
    using S = Settings&;
    return {.name = "limits", .keys = {
        {"resolution-time", [](V v, S s) { limits_in(s).resolution_time = some_seconds(v, max_resolution_seconds); }},
        {"upstream-queries", [](V v, S s) { limits_in(s).upstream_queries = v.number(1, max_work); }},
        {"signature-checks", [](V v, S s) { limits_in(s).signature_checks = v.number(1, max_work); }},
        {"resolutions", [](V v, S s) { limits_in(s).resolutions = v.number(1, max_resolutions); }},
        {"waiting", [](V v, S s) { limits_in(s).waiting = v.number(1, max_waiting); }},
        {"waiting-per-client", [](V v, S s) { limits_in(s).waiting_per_client = v.number(1, max_waiting); }},
        {"overdue-per-zone", [](V v, S s) { limits_in(s).overdue_per_zone = v.number(4, max_resolutions); }},
        {"udp-buffer", read_udp_buffer},
        {"tcp-clients", [](V v, S s) { s.sockets.tcp_clients = v.number(1, max_connections); }},
        {"tcp-clients-per-address", [](V v, S s) { s.sockets.tcp_clients_per_address = v.number(1, max_connections); }},
        {"tcp-idle-time", [](V v, S s) { s.sockets.tcp_idle_time = some_seconds(v, max_idle_seconds); }},
        {"queries-per-connection", [](V v, S s) { s.sockets.queries_per_connection = v.number(1, max_pipeline); }},
        {"http2-streams", [](V v, S s) { s.sockets.http2_streams = v.number(1, max_pipeline); }},
        {"unsent-replies", [](V v, S s) { s.sockets.unsent_replies = v.size(mebibyte); }},
        {"upstream-connections", [](V v, S s) { s.sockets.upstream_connections = v.number(1, max_resolutions); }},
    }};
}
// clang-format on

}  // namespace graftd::config
