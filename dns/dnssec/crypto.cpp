#include "dns/dnssec/crypto.hpp"

// clang-format off
#include <stdbool.h>  // or ldns defines a bool of its own
#include <ldns/ldns.h>
// clang-format on
#include <openssl/err.h>
#include <openssl/evp.h>

#include <algorithm>

#include "dns/dnssec/public_key.hpp"
#include "dns/text/encoding.hpp"

namespace graftd::dns {
namespace {

const EVP_MD* ds_digest(std::uint8_t digest_type) noexcept {
    switch (digest_type) {
        case LDNS_SHA1: return EVP_sha1();
        case LDNS_SHA256: return EVP_sha256();
        case LDNS_SHA384: return EVP_sha384();
        default: return nullptr;
    }
}

// A system's policy may strike at any step of a check, and OpenSSL has no call that tells of it. So a sound
// signature takes the way that all others do.
bool verifies_known_sha1_signature() {
    // The RDATA of a DNSKEY of algorithm 5, with 2,048 bits lest a policy refuse its size.
    constexpr std::string_view key =
        "AQADBQMBAAGlZZ2ZDB3Boo7pcxXIn55lQc6jrT4K6uDuLtu4gDsd8V7u+2bz66dV1mFVQXF5MU/4sxQ113q4JRYXFw774Izv"
        "bivOlV35O2c27jc9LYhWOjKPElb5hcAWaIRzkDTJrEzB5A2hmqrXulNHYj1rUJmlSCljsMqai70y4XF81Np3nn1+4GF6Vdsc"
        "j7t3wsqeoRiNalRWx05vdsJgctqy9iYa1Cp0Osa+FsPASX6Tbusp+buEqJaxftUErtJeC1gEYFRgU2JqJa8u5qV9Fh3jSHWE"
        "hh96EnN1ah9QYUrAoOW9TR40N3n5AC7LdLQTIJYpay1VATKz0M4YKd15tacWJMz1";
    constexpr std::string_view signature =
        "l4BQ+znHsYyEOCRWpkdrOqUk3bv92dwPfmR7JehMdgarD9666VxzasaZ1UiCp/yAXblYiskbCzPWZ6uvMgC/5jHHJNYABcvo"
        "aCKuWAshLgs0/hyWrwrKVCZ5iur6H7Y/dw3uFRP+ZnjnLHhZrbtduVWz99OWMgJp3m9bx5/B9bpi8WerFzGNDv0JRb7/aGf6"
        "HcTKh+cSNyjkhppYiQQRngJpqqtCWbfJamCAw2tZKzUeyH62rKViBlyKCvAFjpO9LpPvnmSDfCgQzcq74yyW9VczVmjSE6do"
        "h9geRi+PNhUNPKJZKvii06vJZ9M32HSwTdcHGb7Bkc4854iqD/iZhQ==";
    return is_valid_signature({decode(Encoding::base64, key).value()}, as_bytes("graftd"),
                              decode(Encoding::base64, signature).value());
}

}  // namespace

bool allows_sha1_signatures() noexcept {
    static const bool allows = verifies_known_sha1_signature();
    return allows;
}

bool is_supported_algorithm(std::uint8_t algorithm) noexcept {
    switch (algorithm) {
        case LDNS_RSASHA1:
        case LDNS_RSASHA1_NSEC3: return allows_sha1_signatures();
        case LDNS_RSASHA256:
        case LDNS_RSASHA512:
        case LDNS_ECDSAP256SHA256:
        case LDNS_ECDSAP384SHA384:
        case LDNS_ED25519:
        case LDNS_ED448: return true;
        default: return false;
    }
}

bool is_supported_digest(std::uint8_t digest_type) noexcept {
    return ds_digest(digest_type) != nullptr;
}

bool is_valid_signature(DnskeyView key, Bytes signed_data, Bytes signature) {
    thread_local ParsedKeys keys;
    PublicKey* const parsed = keys.find_or_parse(key);
    const bool is_valid = parsed != nullptr && parsed->verifies(signed_data, signature);
    // An error left in this thread's queue would be taken for that of its next TLS operation.
    if (!is_valid) ERR_clear_error();
    return is_valid;
}

bool is_digest_of(DsView ds, NameView zone, DnskeyView key) {
    const EVP_MD* const algorithm = ds_digest(ds.digest_type());
    if (algorithm == nullptr) return false;

    Buffer input;
    append(input, lower_case(zone).wire());
    append(input, key.rdata);
    std::array<std::uint8_t, EVP_MAX_MD_SIZE> digest;
    unsigned size = 0;
    if (EVP_Digest(input.data(), input.size(), digest.data(), &size, algorithm, nullptr) != 1) return false;
    return std::ranges::equal(Bytes{digest}.first(size), ds.digest());
}

}  // namespace graftd::dns
