#include "config/route.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "dns/wire/reverse_name.hpp"
#include "dns/zone/built_in_zones.hpp"

namespace graftd::config {
namespace {

constexpr std::string_view tls_scheme = "tls://";
constexpr std::string_view https_scheme = "https://";
constexpr std::size_t max_doh_path_size = 1024;

// With no leading dot or wildcard, which a certificate check would take for a whole domain.
bool is_host_name(std::string_view text) {
    constexpr std::string_view allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.";
    return !text.empty() && !text.starts_with('.') && !text.ends_with('.') &&
           text.find_first_not_of(allowed) == std::string_view::npos && dns::Name::parse(text);
}

[[noreturn]] void reject_tls_server(const Value& item) {
    item.reject(
        R"(a TLS server is an address and its certificate's name: "tls://192.0.2.1:853#dns.example")");
}

std::string read_certificate_name(const Value& item, std::string_view name) {
    if (name.ends_with('.')) name.remove_suffix(1);
    if (!is_host_name(name) && !dns::IpAddress::parse(name)) {
        item.reject(fmt::format("\"{}\" after the # is neither a host name nor an address", name));
    }
    return std::string{name};
}

dns::ConfiguredServer read_tls_server(const Value& item, std::string_view text) {
    const std::size_t mark = text.find('#');
    const auto endpoint = dns::Endpoint::parse_scoped(text.substr(0, mark), dot_port);
    if (!endpoint || endpoint->port == 0 || mark == std::string_view::npos) reject_tls_server(item);
    return {*endpoint, dns::TlsIdentity{read_certificate_name(item, text.substr(mark + 1))}};
}

// With no name after a #, the certificate must be for the address.
dns::ConfiguredServer read_https_server(const Value& item, std::string_view text) {
    const std::size_t mark = text.find('#');
    const std::string_view url = text.substr(0, mark);
    const std::string_view host = url.substr(0, url.find('/'));
    const auto endpoint = dns::Endpoint::parse_scoped(host, doh_port);
    if (!endpoint || endpoint->port == 0) {
        item.reject(
            "an HTTPS server is an address, a path and its certificate's name: "
            R"("https://192.0.2.1/dns-query#dns.example")");
    }
    const std::string_view path = host.size() == url.size() ? "/dns-query" : url.substr(host.size());
    const auto is_of_path = [](char each) { return each > ' ' && each <= '~' && each != '{'; };
    if (path.size() > max_doh_path_size || !std::ranges::all_of(path, is_of_path)) {
        item.reject(
            fmt::format("the path must be at most {} characters of ASCII, with no space and no {{?dns}}",
                        max_doh_path_size));
    }
    const std::string name = mark == std::string_view::npos
                                 ? to_text(endpoint->address)
                                 : read_certificate_name(item, text.substr(mark + 1));
    return {*endpoint, dns::TlsIdentity{.name = name, .doh_path = std::string{path}}};
}

dns::ConfiguredServer read_server(const Value& item, dns::Route::Kind kind) {
    const auto tls = item.text_after(tls_scheme);
    const auto https = item.text_after(https_scheme);
    if (tls || https) {
        if (kind == dns::Route::Kind::stub) item.reject("only a [[forward]] can use TLS");
        return tls ? read_tls_server(item, *tls) : read_https_server(item, *https);
    }
    // Other resolvers' ways to ask for encryption.
    const std::string_view whole = item.text_after("").value_or("");
    if (kind != dns::Route::Kind::stub &&
        (whole.contains("://") || (whole.contains('@') && whole.contains('#'))))
        reject_tls_server(item);
    return {item.remote_endpoint(dns_port)};
}

dns::Route& route_in(Settings& settings) noexcept {
    return settings.engine.resolver.routes.back();
}

template <dns::Route::Kind kind>
void add_route(Settings& settings) {
    settings.engine.resolver.routes.push_back({.kind = kind});
}

void check_is_unique(const Value& culprit, const std::vector<dns::Route>& routes) {
    const dns::NameView zone = routes.back().zone;
    if (std::ranges::count_if(routes, [&](const dns::Route& route) { return route.zone == zone; }) > 1) {
        culprit.reject(fmt::format("there is already a [[forward]] or [[stub]] for \"{}\"", to_text(zone)));
    }
}

// A label of a reverse name stands for 8 bits of IPv4 or 4 of IPv6, so a network may need several zones.
std::vector<dns::Name> reverse_zones(const dns::Subnet& network) {
    constexpr unsigned arpa_labels = 2;
    const unsigned label_bits = network.base().is_v4() ? 8 : 4;
    const unsigned labels = (network.length() + label_bits - 1) / label_bits;
    const unsigned end_bit = labels * label_bits;
    const std::uint8_t step = end_bit % 8 == 0 ? 1 : 16;

    std::vector<dns::Name> zones;
    dns::Buffer address{network.base().bytes().begin(), network.base().bytes().end()};
    for (unsigned count = 1U << (end_bit - network.length()); count > 0; --count) {
        zones.emplace_back(dns::reverse_name(dns::IpAddress{address}).suffix(labels + arpa_labels));
        if (count > 1) address[(end_bit - 1) / 8] += step;
    }
    return zones;
}

// It is read last, since each zone of a network gets a copy of the route.
void read_route_zone(const Value& value, Settings& settings) {
    std::vector<dns::Route>& routes = settings.engine.resolver.routes;
    const std::string_view text = value.text_after("").value_or("");
    const auto network = text.contains('/') ? dns::Subnet::parse(text) : std::nullopt;
    if (!network) {
        routes.back().zone = value.name();
        return;
    }
    dns::Route route = std::move(routes.back());
    routes.pop_back();
    for (const dns::Name& zone : reverse_zones(*network)) {
        route.zone = zone;
        routes.push_back(route);
        check_is_unique(value, routes);
    }
}

void read_route_servers(const Value& value, Settings& settings) {
    dns::Route& route = settings.engine.resolver.routes.back();
    for (const Value& item : value.items()) route.servers.push_back(read_server(item, route.kind));
    if (route.servers.empty()) value.reject("there must be at least one server");
}

void read_ca_file(const Value& value, Settings& settings) {
    bool is_used = false;
    for (dns::ConfiguredServer& server : settings.engine.resolver.routes.back().servers) {
        if (!server.tls) continue;
        server.tls->ca_file = value.path().string();
        is_used = true;
    }
    if (!is_used)
        value.reject("none of the servers starts with tls:// or https://, so nothing would be encrypted");
}

void check_route(const Value& table, const Settings& settings) {
    check_is_unique(table, settings.engine.resolver.routes);
}

void check_forward(const Value& table, const Settings& settings) {
    const dns::Route& route = settings.engine.resolver.routes.back();
    const bool iterates = route.kind == dns::Route::Kind::iterate;
    const auto sources =
        std::ranges::count(std::array{!route.servers.empty(), !route.resolv_conf.empty(), iterates}, true);
    if (sources == 0)
        table.reject(R"(the key "servers" is missing, or else "resolv-conf" or "iterate = true")");
    if (sources > 1) table.reject(R"(it takes only one of "servers", "resolv-conf" and "iterate = true")");
    if (iterates && (route.falls_back || route.tcp_only || route.order != dns::Route::Order::fastest))
        table.reject(R"("fallback", "order" and "tcp" are about forwarders, and "iterate = true" has none)");
    if (route.falls_back && is_private_name(route.zone))
        table.reject(R"("fallback" would ask the public DNS for a private name, and cache its denial)");
    check_route(table, settings);
}

}  // namespace

// Those of RFC 6762 and its appendix G, RFC 9476 and the built-in zones, and what resolv.conf has long had.
bool is_private_name(dns::NameView name) {
    static constexpr auto private_domains = std::to_array<std::string_view>(
        {"local", "intranet", "internal", "private", "corp", "home", "lan", "alt", "localdomain"});
    const auto holds = [&](dns::NameView domain) { return name.is_within(domain); };
    return std::ranges::any_of(dns::built_in_apexes(), holds) ||
           std::ranges::any_of(private_domains,
                               [&](std::string_view text) { return holds(dns::Name::parse(text).value()); });
}

// clang-format off
Section forward_section() {
    using V = const Value&;
    using S = Settings&;
    static constexpr auto orders = std::to_array<std::string_view>({"fastest", "listed"});
    return {.name = "forward", .add_item = add_route<dns::Route::Kind::forward>, .keys = {
        {"servers", read_route_servers},
        {"resolv-conf", [](V v, S s) { route_in(s).resolv_conf = v.path().string(); }},
        {"iterate", [](V v, S s) { if (v.boolean()) route_in(s).kind = dns::Route::Kind::iterate; }},
        {"fallback", [](V v, S s) { route_in(s).falls_back = v.boolean(); }},
        {"order", [](V v, S s) { route_in(s).order = static_cast<dns::Route::Order>(v.choice(orders)); }},
        {"tcp", [](V v, S s) { route_in(s).tcp_only = v.boolean(); }},
        {"max-ttl", [](V v, S s) { route_in(s).max_ttl = v.seconds(dns::CacheSettings::longest_ttl); }},
        {.name = "ca-file", .read = read_ca_file, .is_read_last = true},
        {.name = "zone", .read = read_route_zone, .is_read_last = true},
    }, .check = check_forward};
}
// clang-format on

Section stub_section() {
    return {.name = "stub",
            .add_item = add_route<dns::Route::Kind::stub>,
            .keys = {{.name = "zone", .read = read_route_zone, .required = true, .is_read_last = true},
                     {"servers", read_route_servers, required}},
            .check = check_route};
}

void exempt_private_routes(dns::Settings& settings) {
    const auto exempt = [&](const std::vector<dns::Route>& routes, std::vector<dns::Name>& insecure) {
        for (const dns::Route& route : routes) {
            const auto is_its_anchor = [&](const dns::RRset& anchor) {
                return is_private_name(anchor.owner) && route.zone.is_within(anchor.owner);
            };
            if (route.is_conditional() && is_private_name(route.zone) &&
                std::ranges::none_of(settings.trust_anchors, is_its_anchor) &&
                std::ranges::count(insecure, route.zone) == 0)
                insecure.push_back(route.zone);
        }
    };
    exempt(settings.resolver.routes, settings.resolver.insecure);
    for (dns::ViewSettings& view : settings.views) exempt(view.routes, view.insecure);
}

}  // namespace graftd::config
