#include "daemon/net/tls/openssl.hpp"

#include <fmt/core.h>
#include <openssl/pem.h>

#include "daemon/net/tls/errors.hpp"
#include "dns/text/line_reader.hpp"

namespace graftd::daemon {
namespace {

constexpr std::size_t max_pem_size = std::size_t{4} << 20;

class TlsCategory final : public std::error_category {
    [[nodiscard]] const char* name() const noexcept override { return "TLS"; }
    [[nodiscard]] std::string message(int code) const override {
        const char* reason = ERR_reason_error_string(code);
        return reason == nullptr ? "protocol error" : reason;
    }
};

class CertificateCategory final : public std::error_category {
    [[nodiscard]] const char* name() const noexcept override { return "X.509"; }
    [[nodiscard]] std::string message(int code) const override { return X509_verify_cert_error_string(code); }
};

std::expected<openssl::Owned<BIO>, std::string> open_pem(const std::filesystem::path& file) {
    auto text = dns::read_text_file(file.string(), max_pem_size);
    if (!text) return std::unexpected(to_text(text.error()));
    openssl::Owned<BIO> pem{openssl::require(BIO_new(BIO_s_mem()))};
    BIO_set_mem_eof_return(pem.get(), 0);
    openssl::require(text->empty() || BIO_write(pem.get(), text->data(), static_cast<int>(text->size())) > 0);
    OPENSSL_cleanse(text->data(), text->size());
    ERR_clear_error();
    return pem;
}

// Left to itself, OpenSSL would ask at the terminal.
int give_no_passphrase(char*, int, int, void*) {
    return -1;
}

}  // namespace

const std::error_category& tls_category() noexcept {
    static const TlsCategory category;
    return category;
}

const std::error_category& certificate_category() noexcept {
    static const CertificateCategory category;
    return category;
}

namespace openssl {

std::shared_ptr<SSL_CTX> make_context(const SSL_METHOD* method) {
    const std::shared_ptr<SSL_CTX> owned{require(SSL_CTX_new(method)), SSL_CTX_free};
    SSL_CTX* context = owned.get();
    require(SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION));
    require(SSL_CTX_set_cipher_list(context, "ECDHE+AESGCM:ECDHE+CHACHA20"));
    require(SSL_CTX_set_ciphersuites(
        context, "TLS_AES_128_GCM_SHA256:TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256"));
    // Messages carry their own lengths, so a connection that is cut cannot pass off a part as the whole.
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE);
    // One system call then fetches all the records that have come.
    SSL_CTX_set_read_ahead(context, 1);
    return owned;
}

std::error_code take_error() noexcept {
    const unsigned long code = ERR_peek_error();
    ERR_clear_error();
    const bool has_reason = code != 0 && !ERR_SYSTEM_ERROR(code);
    return {static_cast<int>(has_reason ? code : ERR_PACK(ERR_LIB_SSL, 0, ERR_R_INTERNAL_ERROR)),
            tls_category()};
}

std::expected<std::vector<Owned<X509>>, std::string> read_certificates(const std::filesystem::path& file) {
    const auto pem = open_pem(file);
    if (!pem) return std::unexpected(pem.error());

    std::vector<Owned<X509>> certificates;
    while (Owned<X509> next{PEM_read_bio_X509_AUX(pem->get(), nullptr, give_no_passphrase, nullptr)}) {
        certificates.push_back(std::move(next));
    }
    const bool is_at_end = ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE;
    const std::error_code error = take_error();
    if (!is_at_end) {
        return std::unexpected(fmt::format("certificate {} of {} is damaged: {}", certificates.size() + 1,
                                           file.string(), error.message()));
    }
    if (certificates.empty()) {
        return std::unexpected(fmt::format("{} holds no certificate in PEM format", file.string()));
    }
    return certificates;
}

std::expected<Owned<EVP_PKEY>, std::string> read_private_key(const std::filesystem::path& file) {
    const auto pem = open_pem(file);
    if (!pem) return std::unexpected(pem.error());
    Owned<EVP_PKEY> key{PEM_read_bio_PrivateKey(pem->get(), nullptr, give_no_passphrase, nullptr)};
    ERR_clear_error();
    if (key) return key;
    return std::unexpected(
        fmt::format("{} holds no private key in PEM format, or one with a passphrase", file.string()));
}

}  // namespace openssl
}  // namespace graftd::daemon
