#include "config/schema.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

#include "config/filter.hpp"
#include "config/limits.hpp"
#include "config/listen.hpp"
#include "config/reader.hpp"
#include "config/record_files.hpp"
#include "config/route.hpp"
#include "config/secret_files.hpp"
#include "config/view.hpp"

namespace graftd::config {
namespace {

constexpr std::uint16_t metrics_port = 9153;
constexpr std::uint32_t max_rate_limit = 1'000'000;
constexpr std::size_t max_identity_size = 128;
constexpr std::uint32_t max_port = std::numeric_limits<std::uint16_t>::max();
constexpr std::uint32_t longest_ttl = dns::CacheSettings::longest_ttl;

void read_allow(const Value& value, Settings& settings) {
    settings.engine.allow.clear();
    for (const Value& item : value.items()) {
        if (item.text_after("") == "local") {
            settings.server.allowed_interfaces.emplace_back();
        } else if (const auto name = item.text_after("local:")) {
            const auto interface = dns::InterfaceName::parse(*name);
            if (!interface) item.reject(R"(an interface's name must follow, as in "local:br0")");
            settings.server.allowed_interfaces.push_back(*interface);
        } else {
            settings.engine.allow.push_back(item.subnet());
        }
    }
}

void read_source_addresses(const Value& value, Settings& settings) {
    for (const Value& item : value.items()) {
        const auto address = dns::IpAddress::parse(item.text());
        if (!address || address->is_link_local_v6())
            item.reject("each must be an address of this host, with no port, and not a link-local one");
        settings.engine.resolver.source_addresses.push_back(*address);
    }
}

void read_identity(const Value& value, Settings& settings) {
    if (value.text().size() > max_identity_size) {
        value.reject(fmt::format("it may be at most {} bytes long", max_identity_size));
    }
    settings.engine.identity = value.text();
}

void read_log_level(const Value& value, Settings& settings) {
    static constexpr auto names = std::to_array<std::string_view>({"debug", "info", "warning", "error"});
    settings.log_level = static_cast<LogLevel>(value.choice(names));
}

void check_tls(const Value& table, const Settings& settings) {
    const TlsSettings& tls = settings.tls;
    const bool is_used = !settings.server.dot_listen.empty() || !settings.server.doh_listen.empty();
    if (tls.certificate.empty() && (is_used || !tls.key.empty())) {
        table.reject("the key \"certificate\" is missing");
    }
    if (tls.key.empty() && !tls.certificate.empty()) table.reject("the key \"key\" is missing");
}

void check_cache(const Value& table, const Settings& settings) {
    const dns::CacheSettings& cache = settings.engine.cache;
    if (cache.min_ttl > cache.max_ttl) {
        table.reject(fmt::format("min-ttl ({}) is above max-ttl ({})", cache.min_ttl, cache.max_ttl));
    }
    settings.redis.check(table);
}

void check_resolver(const Value& table, const Settings& settings) {
    const dns::ResolverSettings& resolver = settings.engine.resolver;
    if (!resolver.ipv4 && !resolver.ipv6) table.reject("with ipv4 and ipv6 both off, no server can be asked");
}

void check_zone(const Value& table, const Settings& settings) {
    const ZoneSettings& last = settings.zones.back();
    last.source.check(table, !last.file.empty());
    if (last.is_watched && last.file.empty()) table.reject(R"("watch" goes only with "file")");
    const dns::NameView name = settings.zones.back().name;
    if (std::ranges::count_if(settings.zones, [&](const ZoneSettings& zone) { return zone.name == name; }) >
        1) {
        table.reject(fmt::format("there is already a [[zone]] named \"{}\"", to_text(name)));
    }
}

// One row a key reads best, so the rows are laid out by hand.
// clang-format off
Section cache_section() {
    using V = const Value&;
    using S = Settings&;
    return {.name = "cache", .keys = {
        {"size", [](V v, S s) { s.engine.cache.size = v.size(dns::CacheSettings::min_size); }},
        {"min-ttl", [](V v, S s) { s.engine.cache.min_ttl = v.seconds(longest_ttl); }},
        {"max-ttl", [](V v, S s) { s.engine.cache.max_ttl = v.seconds(longest_ttl); }},
        {"serve-stale", [](V v, S s) { s.engine.cache.serve_stale = v.boolean(); }},
        {"prefetch", [](V v, S s) { s.engine.cache.prefetch = v.boolean(); }},
        {"rotate", [](V v, S s) { s.engine.cache.rotate = v.boolean(); }},
        {"persist", [](V v, S s) { s.persist_cache = v.boolean(); }},
        {"redis", [](V v, S s) { s.redis.read_place(v); }},
        {"redis-user", [](V v, S s) { s.redis.user = v.text(); }},
        {"redis-password-file", [](V v, S s) { s.redis.password = read_password(v); }},
        {"redis-ca-file", [](V v, S s) { s.redis.ca_file = v.path().string(); }},
        {"redis-timeout-ms", [](V v, S s) {
            s.redis.timeout = std::chrono::milliseconds{v.number(1, RedisSettings::max_timeout_ms)};
        }},
    }, .check = check_cache};
}

std::vector<Section> make_schema() {
    using V = const Value&;
    using S = Settings&;
    return {
        {.name = "server", .keys = {
            {"listen", read_listen},
            {"threads", [](V v, S s) { s.server.threads = v.number(0, max_threads); }},
            {"allow", read_allow},
            {"rate-limit", [](V v, S s) { s.engine.rate_limit = v.number(0, max_rate_limit); }},
            {"identity", read_identity},
            {"cookie-secret-file", [](V v, S s) { s.engine.cookie_secrets = read_cookie_secrets(v); }},
            {"state-dir", [](V v, S s) { s.server.state_dir = v.path(); }},
            {"control-socket", [](V v, S s) { s.server.control_socket = v.path(); }},
            {"proxy-protocol-from", [](V v, S s) { s.server.proxy_protocol_from = v.list(&Value::subnet); }},
        }},
        {.name = "tls", .keys = {
            {"certificate", [](V v, S s) { s.tls.certificate = v.path(); }},
            {"key", [](V v, S s) { s.tls.key = v.path(); }},
            {"dot-listen", [](V v, S s) { s.server.dot_listen = read_listeners(v, dot_port, s.server); }},
            {"doh-listen", [](V v, S s) { s.server.doh_listen = read_listeners(v, doh_port, s.server); }},
        }, .check = check_tls},
        {.name = "log", .keys = {
            {"level", read_log_level},
            {"queries", [](V v, S s) { s.log_queries = v.boolean(); }},
        }},
        {.name = "metrics", .keys = {
            {"listen", [](V v, S s) {
                s.server.metrics_listen = read_listener(v, metrics_port, s.server);
            }},
        }},
        web_section(),
        dnstap_section(),
        cache_section(),
        {.name = "resolver", .keys = {
            {"root-hints", [](V v, S s) { s.engine.resolver.root_hints = read_root_hints(v); }},
            {"qname-minimisation", [](V v, S s) { s.engine.resolver.qname_minimisation = v.boolean(); }},
            {"mixed-case", [](V v, S s) { s.engine.resolver.mixed_case = v.boolean(); }},
            {"cookies", [](V v, S s) { s.engine.resolver.cookies = v.boolean(); }},
            {"ipv4", [](V v, S s) { s.engine.resolver.ipv4 = v.boolean(); }},
            {"ipv6", [](V v, S s) { s.engine.resolver.ipv6 = v.boolean(); }},
            {"source-addresses", read_source_addresses},
            {"query-loopback", [](V v, S s) { s.engine.resolver.query_loopback = v.boolean(); }},
            {"upstream-port", [](V v, S s) {
                s.engine.resolver.upstream_port = static_cast<std::uint16_t>(v.number(1, max_port));
            }},
            {"special-use-zones", [](V v, S s) { s.special_use_zones = v.boolean(); }},
        }, .check = check_resolver},
        {.name = "dnssec", .keys = {
            {"validate", [](V v, S s) { s.engine.resolver.validate = v.boolean(); }},
            {"trust-anchors", [](V v, S s) { s.engine.trust_anchors = read_trust_anchors(v); }},
            {"insecure", [](V v, S s) { s.engine.resolver.insecure = v.list(&Value::name); }},
            {"aggressive-nsec", [](V v, S s) { s.engine.resolver.aggressive_nsec = v.boolean(); }},
        }},
        local_section(),
        filter_section(),
        dns64_section(),
        limits_section(),
        forward_section(),
        stub_section(),
        {.name = "zone", .add_item = [](S s) { s.zones.emplace_back(); }, .keys = {
            {"name", [](V v, S s) { s.zones.back().name = v.name(); }, required},
            {"file", [](V v, S s) { s.zones.back().file = v.path(); }},
            {"watch", [](V v, S s) { s.zones.back().is_watched = v.boolean(); }},
            {"primaries", [](V v, S s) { s.zones.back().source.read_primaries(v); }},
            {"key", [](V v, S s) { s.zones.back().source.read_key(v); }},
        }, .check = check_zone},
        blocklist_section(),
        key_section(),
        view_section(),
    };
}
// clang-format on

}  // namespace

void check_whole(const Settings& settings) {
    for (const ZoneSettings& zone : settings.zones) zone.source.check_key(settings.keys);
    for (const BlocklistSettings& list : settings.blocklists) list.source.check_key(settings.keys);
}

std::span<const Section> schema() {
    static const std::vector<Section> sections = make_schema();
    return sections;
}

}  // namespace graftd::config
