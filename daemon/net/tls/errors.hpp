// The ways in which a TLS stream fails, beyond those of the stream that carries it.
#pragma once

#include <system_error>

namespace graftd::daemon {

// The values are OpenSSL's packed error codes.
[[nodiscard]] const std::error_category& tls_category() noexcept;
// The values are the results of X.509 verification.
[[nodiscard]] const std::error_category& certificate_category() noexcept;

[[nodiscard]] inline bool is_tls_error(std::error_code error) noexcept {
    return error.category() == tls_category() || error.category() == certificate_category();
}

}  // namespace graftd::daemon
