#include "daemon/service/transports.hpp"

#include <fmt/core.h>

#include "daemon/service/startup_resources.hpp"
#include "daemon/system/socket.hpp"

namespace graftd::daemon {
namespace {

void load_server(const config::TlsSettings& tls, Transports& transports) {
    if (tls.certificate.empty()) return;
    transports.server = std::make_shared<TlsServer>(or_fail(TlsServer::load(tls.certificate, tls.key)));
    if (transports.server->is_out_of_date()) {
        transports.warnings.push_back(
            fmt::format("tls.certificate: {} has expired, or is not valid yet", tls.certificate.string()));
    }
}

void load_trust(const dns::Route& route, Transports& transports) {
    std::size_t encrypted = 0;
    for (const dns::ConfiguredServer& server : route.servers) {
        if (!server.tls) continue;
        ++encrypted;
        if (transports.trust.contains(server.tls->ca_file)) continue;
        auto trust = TlsTrust::load(server.tls->ca_file);
        if (!trust) throw std::runtime_error{dns::printable("forward.ca-file: " + trust.error())};
        transports.trust.emplace(server.tls->ca_file, std::move(*trust));
    }
    if (encrypted > 0 && encrypted < route.servers.size()) {
        transports.warnings.push_back(
            fmt::format("the [[forward]] for \"{}\" has servers with and without TLS, so some of its queries "
                        "go in the clear",
                        to_text(route.zone)));
    }
}

void check_interfaces(const dns::Route& route, Transports& transports) {
    for (const dns::ConfiguredServer& server : route.servers) {
        const dns::Endpoint& endpoint = server.endpoint;
        if (!endpoint.address.is_link_local_v6()) continue;
        if (endpoint.interface.empty()) {
            transports.warnings.push_back(fmt::format(
                R"(the link-local server {0} cannot be reached without its interface, as in "{0}%eth0")",
                to_text(endpoint.address)));
        } else if (!interface_index(endpoint.interface)) {
            transports.warnings.push_back(
                fmt::format("this host lacks the interface of {}; that server will be asked once it appears",
                            to_text(endpoint)));
        }
    }
}

}  // namespace

Transports Transports::load(const config::Settings& settings) {
    Transports transports{.proxies = settings.server.proxy_protocol_from,
                          .sources = settings.engine.resolver.source_addresses};
    load_server(settings.tls, transports);
    if (const auto& web = settings.web.listen; web && !web->address.is_loopback() && !settings.web.uses_tls)
        transports.warnings.emplace_back(
            "web.tls is off, so the password and the page cross the network in the clear");
    for_each_route(settings.engine, [&](const dns::Route& route) {
        load_trust(route, transports);
        check_interfaces(route, transports);
    });
    for (const config::BlocklistSettings& list : settings.blocklists) {
        if (list.ca_file.empty()) continue;
        if (const auto trust = TlsTrust::load(list.ca_file.string()); !trust)
            throw std::runtime_error{dns::printable("blocklist.ca-file: " + trust.error())};
    }
    return transports;
}

std::shared_ptr<const TlsServer> web_certificate(const config::Settings& settings) {
    if (!settings.web.uses_tls) return nullptr;
    return std::make_shared<TlsServer>(or_fail(TlsServer::load(settings.tls.certificate, settings.tls.key)));
}

}  // namespace graftd::daemon
