#include "config/route.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace graftd::config {
namespace {

constexpr std::string_view tls_scheme = "tls://";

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

dns::ConfiguredServer read_tls_server(const Value& item, std::string_view text) {
    const std::size_t mark = text.find('#');
    const auto endpoint = dns::Endpoint::parse_scoped(text.substr(0, mark), dot_port);
    if (!endpoint || endpoint->port == 0 || mark == std::string_view::npos) reject_tls_server(item);
    std::string_view name = text.substr(mark + 1);
    if (name.ends_with('.')) name.remove_suffix(1);
    if (!is_host_name(name) && !dns::IpAddress::parse(name)) {
        item.reject(fmt::format("\"{}\" after the # is neither a host name nor an address", name));
    }
    return {*endpoint, dns::TlsIdentity{std::string{name}}};
}

dns::ConfiguredServer read_server(const Value& item, dns::Route::Kind kind) {
    const auto text = item.text_after(tls_scheme);
    if (!text && kind == dns::Route::Kind::forward) {
        // Other resolvers' ways to ask for encryption.
        const std::string_view whole = item.text_after("").value_or("");
        if (whole.starts_with("https://"))
            item.reject("graftd forwards over TLS (tls://), but not over HTTPS");
        if (whole.contains("://") || (whole.contains('@') && whole.contains('#'))) reject_tls_server(item);
    }
    if (!text) return {item.remote_endpoint(dns_port)};
    if (kind != dns::Route::Kind::forward) item.reject("only a [[forward]] can use TLS");
    return read_tls_server(item, *text);
}

template <dns::Route::Kind kind>
void add_route(Settings& settings) {
    settings.engine.resolver.routes.push_back({.kind = kind});
}

void read_route_zone(const Value& value, Settings& settings) {
    settings.engine.resolver.routes.back().zone = value.name();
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
    if (!is_used) value.reject("none of the servers starts with tls://, so nothing would be encrypted");
}

void check_route(const Value& table, const Settings& settings) {
    const auto& routes = settings.engine.resolver.routes;
    const dns::NameView zone = routes.back().zone;
    if (std::ranges::count_if(routes, [&](const dns::Route& route) { return route.zone == zone; }) > 1) {
        table.reject(fmt::format("there is already a [[forward]] or [[stub]] for \"{}\"", to_text(zone)));
    }
}

}  // namespace

Section forward_section() {
    return {.name = "forward",
            .add_item = add_route<dns::Route::Kind::forward>,
            .keys = {{"zone", read_route_zone},
                     {"servers", read_route_servers, required},
                     {.name = "ca-file", .read = read_ca_file, .is_read_last = true}},
            .check = check_route};
}

Section stub_section() {
    return {.name = "stub",
            .add_item = add_route<dns::Route::Kind::stub>,
            .keys = {{"zone", read_route_zone, required}, {"servers", read_route_servers, required}},
            .check = check_route};
}

}  // namespace graftd::config
