// The certificate and key that clients are shown. Any thread may use it.
#pragma once

#include <openssl/types.h>

#include <filesystem>

#include "daemon/loop/stream.hpp"
#include "dns/resolver/network.hpp"

namespace graftd::daemon {

class TlsServer {
public:
    // The error names the setting and the file.
    [[nodiscard]] static std::expected<TlsServer, std::string> load(const std::filesystem::path& certificate,
                                                                    const std::filesystem::path& key);

    // For a connection that has just been accepted. The stream may outlive this.
    [[nodiscard]] StreamMaker wrap(StreamMaker make_carrier, dns::Transport transport) const;

    // Whether the certificate has expired, or is not valid yet.
    [[nodiscard]] bool is_out_of_date() const noexcept;

private:
    explicit TlsServer(std::shared_ptr<SSL_CTX> context) noexcept : context_{std::move(context)} {}

    std::shared_ptr<SSL_CTX> context_;
};

}  // namespace graftd::daemon
