// TLS to a server whose certificate and name are always verified.
#pragma once

#include <openssl/types.h>

#include <map>

#include "daemon/net/loop/stream.hpp"

namespace graftd::daemon {

// The authorities that may sign a server's certificate. Any thread may use it, and copies share them.
class TlsTrust {
public:
    // With no file, those of the system's store.
    [[nodiscard]] static std::expected<TlsTrust, std::string> load(const std::string& ca_file);

private:
    friend class TlsClient;
    explicit TlsTrust(std::shared_ptr<SSL_CTX> context) noexcept : context_{std::move(context)} {}

    std::shared_ptr<SSL_CTX> context_;
};

using TrustByFile = std::map<std::string, TlsTrust>;

// Makes the connections to one server, and resumes their sessions. It belongs to one thread.
class TlsClient {
public:
    // The protocol to offer (RFC 7301). A server that knows only others ends the handshake.
    enum class Alpn : std::uint8_t { none, dot, http2 };

    // `name` is a host name or an IP address.
    TlsClient(const TlsTrust& trust, std::string name, Alpn alpn);

    // The stream may outlive this.
    [[nodiscard]] StreamMaker wrap(StreamMaker make_carrier) const;

private:
    friend TlsTrust;
    struct State;

    std::shared_ptr<State> state_;
};

}  // namespace graftd::daemon
