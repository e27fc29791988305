#include "daemon/net/tls/client.hpp"

#include <openssl/x509v3.h>

#include "daemon/net/tls/openssl.hpp"
#include "dns/wire/address.hpp"

namespace graftd::daemon {

using openssl::require;

struct TlsClient::State {
    std::shared_ptr<SSL_CTX> context;
    std::string name;
    Alpn alpn;
    // The newest that the server has offered. It was verified against this context and this name.
    openssl::Owned<SSL_SESSION> session;

    static int keep_session(SSL* connection, SSL_SESSION* offered) noexcept {
        static_cast<State*>(SSL_get_app_data(connection))->session.reset(offered);
        return 1;  // the reference is ours now
    }

    // Resuming verifies nothing and earns a new ticket, so it could outlast the certificate for ever.
    [[nodiscard]] bool may_resume() const noexcept {
        if (!session || SSL_SESSION_is_resumable(session.get()) != 1) return false;
        const X509* certificate = SSL_SESSION_get0_peer(session.get());
        return certificate != nullptr && X509_cmp_current_time(X509_get0_notAfter(certificate)) > 0;
    }

    [[nodiscard]] openssl::Owned<SSL> connect() {
        openssl::Owned<SSL> owned{require(SSL_new(context.get()))};
        SSL* connection = owned.get();
        require(SSL_set_app_data(connection, this));
        if (alpn != Alpn::none) {
            const std::string_view protocols = alpn == Alpn::dot ? "\3dot" : "\2h2";
            require(SSL_set_alpn_protos(connection, dns::as_bytes(protocols).data(),
                                        static_cast<unsigned>(protocols.size())) == 0);
        }

        X509_VERIFY_PARAM* verification = SSL_get0_param(connection);
        if (dns::IpAddress::parse(name)) {
            require(X509_VERIFY_PARAM_set1_ip_asc(verification, name.c_str()));
        } else {
            // Only subjectAltName counts (RFC 8310 section 8.1).
            X509_VERIFY_PARAM_set_hostflags(
                verification, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS | X509_CHECK_FLAG_NEVER_CHECK_SUBJECT);
            require(X509_VERIFY_PARAM_set1_host(verification, name.data(), name.size()));
            require(
                SSL_ctrl(connection, SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name, name.data()));
        }
        if (may_resume()) SSL_set_session(connection, session.get());
        SSL_set_connect_state(connection);
        return owned;
    }
};

std::expected<TlsTrust, std::string> TlsTrust::load(const std::string& ca_file) {
    auto owned = openssl::make_context(TLS_client_method());
    SSL_CTX* context = owned.get();
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, nullptr);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_CLIENT | SSL_SESS_CACHE_NO_INTERNAL_STORE);
    SSL_CTX_sess_set_new_cb(context, TlsClient::State::keep_session);

    if (ca_file.empty()) {
        require(SSL_CTX_set_default_verify_paths(context));
        return TlsTrust{std::move(owned)};
    }
    const auto authorities = openssl::read_certificates(ca_file);
    if (!authorities) return std::unexpected(authorities.error());
    X509_STORE* store = SSL_CTX_get_cert_store(context);
    for (const auto& authority : *authorities) require(X509_STORE_add_cert(store, authority.get()));
    // Whatever the operator lists is trusted, be it a root or not.
    X509_STORE_set_flags(store, X509_V_FLAG_PARTIAL_CHAIN);
    return TlsTrust{std::move(owned)};
}

TlsClient::TlsClient(const TlsTrust& trust, std::string name, Alpn alpn)
    : state_{std::make_shared<State>(State{trust.context_, std::move(name), alpn})} {}

StreamMaker TlsClient::wrap(StreamMaker make_carrier) const {
    return [state = state_, make_carrier = std::move(make_carrier)](Watcher& watcher) mutable {
        return openssl::make_stream(state->connect(), std::move(make_carrier), watcher, state);
    };
}

}  // namespace graftd::daemon
