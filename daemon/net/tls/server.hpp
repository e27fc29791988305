// The certificate and key that clients are shown. Any thread may use it.
#pragma once

#include <openssl/types.h>

#include <filesystem>

#include "daemon/net/loop/stream.hpp"
#include "dns/resolver/network.hpp"

namespace graftd::daemon {

class TicketKeys;

class TlsServer {
public:
    // The error names the setting and the file.
    [[nodiscard]] static std::expected<TlsServer, std::string> load(const std::filesystem::path& certificate,
                                                                    const std::filesystem::path& key);

    // For a connection that has just been accepted. The stream may outlive this.
    [[nodiscard]] StreamMaker wrap(StreamMaker make_carrier, dns::Transport transport) const;
    // The same, for a server that speaks only HTTP/1.
    [[nodiscard]] StreamMaker wrap_http1(StreamMaker make_carrier) const;

    // Whether the certificate has expired, or is not valid yet.
    [[nodiscard]] bool is_out_of_date() const noexcept;

    // To be called now and then, for the times when no handshake does it.
    void erase_expired_ticket_keys() const;

private:
    explicit TlsServer(std::shared_ptr<SSL_CTX> context);
    [[nodiscard]] StreamMaker wrap_offering(StreamMaker make_carrier,
                                            const std::string_view* protocols) const;

    std::shared_ptr<SSL_CTX> context_;
    std::shared_ptr<TicketKeys> ticket_keys_;  // the context points to them
};

}  // namespace graftd::daemon
