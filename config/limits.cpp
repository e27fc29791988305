#include "config/limits.hpp"

namespace graftd::config {
namespace {

constexpr std::uint32_t max_resolution_seconds = 60;
constexpr std::uint32_t max_work = 10'000;  // for one question
constexpr std::uint32_t max_resolutions = 16'384;
constexpr std::uint32_t max_waiting = 1'000'000;

dns::Limits& limits_in(Settings& settings) noexcept {
    return settings.engine.resolver.limits;
}

void read_resolution_time(const Value& value, Settings& settings) {
    const std::uint32_t seconds = value.seconds(max_resolution_seconds);
    if (seconds == 0) value.reject("it must be at least one second");
    limits_in(settings).resolution_time = std::chrono::seconds{seconds};
}

}  // namespace

// clang-format off
Section limits_section() {
    using V = const Value&;
    using S = Settings&;
    return {.name = "limits", .keys = {
        {"resolution-time", read_resolution_time},
        {"upstream-queries", [](V v, S s) { limits_in(s).upstream_queries = v.number(1, max_work); }},
        {"signature-checks", [](V v, S s) { limits_in(s).signature_checks = v.number(1, max_work); }},
        {"resolutions", [](V v, S s) { limits_in(s).resolutions = v.number(1, max_resolutions); }},
        {"waiting", [](V v, S s) { limits_in(s).waiting = v.number(1, max_waiting); }},
        {"waiting-per-client", [](V v, S s) { limits_in(s).waiting_per_client = v.number(1, max_waiting); }},
        {"overdue-per-zone", [](V v, S s) { limits_in(s).overdue_per_zone = v.number(4, max_resolutions); }},
    }};
}
// clang-format on

}  // namespace graftd::config
