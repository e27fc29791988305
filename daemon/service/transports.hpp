// The part of the configuration that the readers' sockets need, with its files read.
#pragma once

#include "config/settings.hpp"
#include "daemon/net/tls/client.hpp"
#include "daemon/net/tls/server.hpp"

namespace graftd::daemon {

struct Transports {
    // Throws an error that names the cause.
    [[nodiscard]] static Transports load(const config::Settings& settings);

    std::vector<dns::Subnet> proxies;
    std::shared_ptr<const TlsServer> server;  // none without a certificate
    TrustByFile trust;
    std::vector<dns::IpAddress> sources;
    std::vector<std::string> warnings;
};

// Null unless the web page uses TLS. Throws an error that names the cause.
[[nodiscard]] std::shared_ptr<const TlsServer> web_certificate(const config::Settings& settings);

}  // namespace graftd::daemon
