// What both ends of TLS need of OpenSSL. Only the sources of this folder include it.
#pragma once

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <filesystem>

#include "daemon/net/loop/stream.hpp"

namespace graftd::daemon::openssl {

struct Release {
    void operator()(BIO* object) const noexcept { BIO_free(object); }
    void operator()(EVP_PKEY* object) const noexcept { EVP_PKEY_free(object); }
    void operator()(SSL* object) const noexcept { SSL_free(object); }
    void operator()(SSL_SESSION* object) const noexcept { SSL_SESSION_free(object); }
    void operator()(X509* object) const noexcept { X509_free(object); }
};

template <typename T>
using Owned = std::unique_ptr<T, Release>;

// For calls that fail only for want of memory.
template <typename T>
T require(T result) {
    if (!result) throw std::bad_alloc{};
    return result;
}

// TLS 1.2 or later, with forward secrecy and authenticated encryption only (RFC 9325).
[[nodiscard]] std::shared_ptr<SSL_CTX> make_context(const SSL_METHOD* method);

// Why the last call failed. It empties the thread's queue of errors.
[[nodiscard]] std::error_code take_error() noexcept;

// These read PEM files. Their errors name the file. There is at least one certificate.
[[nodiscard]] std::expected<std::vector<Owned<X509>>, std::string> read_certificates(
    const std::filesystem::path& file);
[[nodiscard]] std::expected<Owned<EVP_PKEY>, std::string> read_private_key(const std::filesystem::path& file);

// Runs `connection`, which knows its role, over another stream. Reading and writing drive the handshake.
// `callback_state` is kept for as long as the connection's callbacks may need it.
[[nodiscard]] std::unique_ptr<Stream> make_stream(Owned<SSL> connection, StreamMaker make_carrier,
                                                  Watcher& watcher,
                                                  std::shared_ptr<void> callback_state = {});

}  // namespace graftd::daemon::openssl
