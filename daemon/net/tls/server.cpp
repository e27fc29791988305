#include "daemon/net/tls/server.hpp"

#include <fmt/core.h>
#include <openssl/core_names.h>
#include <openssl/rand.h>

#include <algorithm>

#include "daemon/net/tls/openssl.hpp"
#include "daemon/net/tls/ticket_keys.hpp"
#include "daemon/system/clock.hpp"

namespace graftd::daemon {
namespace {

using openssl::require;

// For ALPN (RFC 7301), in order of preference. Each name follows its length.
constexpr std::string_view dot_protocols = "\3dot";
constexpr std::string_view doh_protocols = "\2h2\10http/1.1\10http/1.0";
constexpr std::string_view http1_protocols = "\10http/1.1\10http/1.0";

int choose_protocol(SSL* connection, const unsigned char** chosen, unsigned char* chosen_size,
                    const unsigned char* offered, unsigned offered_size, void*) {
    const dns::Bytes ours =
        dns::as_bytes(*static_cast<const std::string_view*>(SSL_get_app_data(connection)));
    const int outcome = SSL_select_next_proto(const_cast<unsigned char**>(chosen), chosen_size, ours.data(),
                                              static_cast<unsigned>(ours.size()), offered, offered_size);
    return outcome == OPENSSL_NPN_NEGOTIATED ? SSL_TLSEXT_ERR_OK : SSL_TLSEXT_ERR_ALERT_FATAL;
}

// What OpenSSL takes from its callback for tickets.
enum TicketOutcome : std::int8_t { ticket_failed = -1, no_ticket = 0, ticket_ready = 1, ticket_to_renew = 2 };

[[nodiscard]] bool set_ticket_key(const TicketKeys::Key& key, const unsigned char* iv, EVP_CIPHER_CTX* cipher,
                                  EVP_MAC_CTX* mac, int is_sealing) noexcept {
    const std::array digest{
        OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, const_cast<char*>("SHA256"), 0),
        OSSL_PARAM_construct_end()};
    return EVP_CipherInit_ex(cipher, EVP_aes_256_cbc(), nullptr, key.for_cipher.data(), iv, is_sealing) ==
               1 &&
           EVP_MAC_init(mac, key.for_mac.data(), key.for_mac.size(), digest.data()) == 1;
}

int prepare_ticket(SSL* connection, unsigned char* key_name, unsigned char* iv, EVP_CIPHER_CTX* cipher,
                   EVP_MAC_CTX* mac, int is_sealing) noexcept {
    auto& keys = *static_cast<TicketKeys*>(SSL_CTX_get_app_data(SSL_get_SSL_CTX(connection)));
    if (is_sealing != 0) {
        const auto key = keys.for_sealing(steady_now());
        if (!key || RAND_bytes(iv, EVP_CIPHER_get_iv_length(EVP_aes_256_cbc())) != 1) return no_ticket;
        std::ranges::copy(key->name, key_name);
        return set_ticket_key(*key, iv, cipher, mac, is_sealing) ? ticket_ready : ticket_failed;
    }

    TicketKeys::KeyName name;
    std::copy_n(key_name, name.size(), name.begin());
    const auto key = keys.for_opening(name, steady_now());
    if (!key) return no_ticket;
    if (!set_ticket_key(*key, iv, cipher, mac, is_sealing)) return ticket_failed;
    // A client of TLS 1.3 uses each ticket once. In 1.2 a new one would put the old secret under a newer key.
    return SSL_version(connection) >= TLS1_3_VERSION ? ticket_to_renew : ticket_ready;
}

std::shared_ptr<SSL_CTX> make_server_context() {
    auto context = openssl::make_context(TLS_server_method());
    SSL_CTX_set_options(context.get(), SSL_OP_CIPHER_SERVER_PREFERENCE | SSL_OP_PRIORITIZE_CHACHA);
    // Clients resume with tickets, which take none of our memory.
    SSL_CTX_set_session_cache_mode(context.get(), SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(context.get(), 1);
    SSL_CTX_set_timeout(context.get(), TicketKeys::ticket_lifetime.count());
    SSL_CTX_set_tlsext_ticket_key_evp_cb(context.get(), prepare_ticket);
    SSL_CTX_set_alpn_select_cb(context.get(), choose_protocol, nullptr);
    return context;
}

}  // namespace

TlsServer::TlsServer(std::shared_ptr<SSL_CTX> context)
    : context_{std::move(context)}, ticket_keys_{std::make_shared<TicketKeys>()} {
    require(SSL_CTX_set_app_data(context_.get(), ticket_keys_.get()));
}

std::expected<TlsServer, std::string> TlsServer::load(const std::filesystem::path& certificate,
                                                      const std::filesystem::path& key) {
    const auto chain = openssl::read_certificates(certificate);
    if (!chain) return std::unexpected("tls.certificate: " + chain.error());
    const auto secret = openssl::read_private_key(key);
    if (!secret) return std::unexpected("tls.key: " + secret.error());
    if (X509_check_private_key(chain->front().get(), secret->get()) != 1) {
        ERR_clear_error();
        return std::unexpected(fmt::format("tls.key: {} is not the key of the first certificate in {}",
                                           key.string(), certificate.string()));
    }

    auto context = make_server_context();
    bool is_usable = SSL_CTX_use_certificate(context.get(), chain->front().get()) == 1 &&
                     SSL_CTX_use_PrivateKey(context.get(), secret->get()) == 1;
    for (const auto& issuer : std::span{*chain}.subspan(1)) {
        is_usable = is_usable && SSL_CTX_add1_chain_cert(context.get(), issuer.get()) == 1;
    }
    if (is_usable) return TlsServer{std::move(context)};
    return std::unexpected(fmt::format("tls.certificate: {} cannot be used: {}", certificate.string(),
                                       openssl::take_error().message()));
}

StreamMaker TlsServer::wrap(StreamMaker make_carrier, dns::Transport transport) const {
    return wrap_offering(std::move(make_carrier),
                         transport == dns::Transport::https ? &doh_protocols : &dot_protocols);
}

StreamMaker TlsServer::wrap_http1(StreamMaker make_carrier) const {
    return wrap_offering(std::move(make_carrier), &http1_protocols);
}

StreamMaker TlsServer::wrap_offering(StreamMaker make_carrier, const std::string_view* protocols) const {
    return [context = context_, keys = ticket_keys_, make_carrier = std::move(make_carrier),
            protocols](Watcher& watcher) mutable {
        openssl::Owned<SSL> connection{require(SSL_new(context.get()))};
        require(SSL_set_app_data(connection.get(), const_cast<std::string_view*>(protocols)));
        SSL_set_accept_state(connection.get());
        return openssl::make_stream(std::move(connection), std::move(make_carrier), watcher, keys);
    };
}

void TlsServer::erase_expired_ticket_keys() const {
    ticket_keys_->erase_expired(steady_now());
}

bool TlsServer::is_out_of_date() const noexcept {
    const X509* certificate = SSL_CTX_get0_certificate(context_.get());
    return X509_cmp_timeframe(nullptr, X509_get0_notBefore(certificate), X509_get0_notAfter(certificate)) !=
           0;
}

}  // namespace graftd::daemon
