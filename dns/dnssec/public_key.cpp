#include "dns/dnssec/public_key.hpp"

// clang-format off
#include <stdbool.h>  // or ldns defines a bool of its own
#include <ldns/ldns.h>
// clang-format on
#include <openssl/evp.h>
#include <openssl/rsa.h>

#include <array>

namespace graftd::dns {
namespace {

// RFC 3110 allows 4096 bits each for exponent and modulus. The time that a check takes grows with both.
constexpr std::size_t max_public_key_size = 1 + 8 + 4096 / 8;

using OpenSslKey = std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)>;

// Null for EdDSA, which signs the data itself (RFC 8080 section 4).
const char* signature_digest(std::uint8_t algorithm) noexcept {
    switch (algorithm) {
        case LDNS_RSASHA1:
        case LDNS_RSASHA1_NSEC3: return SN_sha1;
        case LDNS_RSASHA256:
        case LDNS_ECDSAP256SHA256: return SN_sha256;
        case LDNS_ECDSAP384SHA384: return SN_sha384;
        case LDNS_RSASHA512: return SN_sha512;
        default: return nullptr;
    }
}

EVP_PKEY* new_rsa_key(Bytes key) noexcept {
    const std::unique_ptr<RSA, decltype(&RSA_free)> rsa{ldns_key_buf2rsa_raw(key.data(), key.size()),
                                                        RSA_free};
    OpenSslKey wrapped{EVP_PKEY_new(), EVP_PKEY_free};
    return rsa && wrapped && EVP_PKEY_set1_RSA(wrapped.get(), rsa.get()) == 1 ? wrapped.release() : nullptr;
}

EVP_PKEY* new_key(std::uint8_t algorithm, Bytes key) noexcept {
    switch (algorithm) {
        case LDNS_RSASHA1:
        case LDNS_RSASHA1_NSEC3:
        case LDNS_RSASHA256:
        case LDNS_RSASHA512: return new_rsa_key(key);
        case LDNS_ECDSAP256SHA256:
        case LDNS_ECDSAP384SHA384: return ldns_ecdsa2pkey_raw(key.data(), key.size(), algorithm);
        case LDNS_ED25519: return ldns_ed255192pkey_raw(key.data(), key.size());
        case LDNS_ED448: return ldns_ed4482pkey_raw(key.data(), key.size());
        default: return nullptr;
    }
}

}  // namespace

PublicKey::PublicKey(DnskeyView key, Context context, Digest digest) noexcept
    : algorithm_{key.algorithm()},
      size_{key.public_key().size()},
      context_{std::move(context)},
      digest_{std::move(digest)} {}

std::optional<PublicKey> PublicKey::parse(DnskeyView key) {
    if (key.public_key().empty() || key.public_key().size() > max_public_key_size) return std::nullopt;
    const OpenSslKey parsed{new_key(key.algorithm(), key.public_key()), EVP_PKEY_free};
    if (!parsed) return std::nullopt;
    Context context{EVP_PKEY_CTX_new(parsed.get(), nullptr), EVP_PKEY_CTX_free};
    if (!context) return std::nullopt;

    const char* const digest_name = signature_digest(key.algorithm());
    Digest digest{digest_name == nullptr ? nullptr : EVP_MD_fetch(nullptr, digest_name, nullptr),
                  EVP_MD_free};
    if (digest_name != nullptr) {
        if (!digest || EVP_PKEY_verify_init(context.get()) != 1 ||
            EVP_PKEY_CTX_set_signature_md(context.get(), digest.get()) != 1)
            return std::nullopt;
    }
    return PublicKey{key, std::move(context), std::move(digest)};
}

bool PublicKey::verifies(Bytes signed_data, Bytes signature) {
    if (signature.empty()) return false;
    switch (algorithm_) {
        case LDNS_ECDSAP256SHA256:
        case LDNS_ECDSAP384SHA384: return verifies_ecdsa(signed_data, signature);
        case LDNS_ED25519:
        case LDNS_ED448: return verifies_eddsa(signed_data, signature);
        default: return verifies_digest(signed_data, signature);
    }
}

bool PublicKey::verifies_digest(Bytes signed_data, Bytes signature) {
    std::array<std::uint8_t, EVP_MAX_MD_SIZE> digest;
    unsigned size = 0;
    return EVP_Digest(signed_data.data(), signed_data.size(), digest.data(), &size, digest_.get(), nullptr) ==
               1 &&
           EVP_PKEY_verify(context_.get(), signature.data(), signature.size(), digest.data(), size) == 1;
}

// Signatures are R and S side by side in the DNS (RFC 6605 section 4), and ASN.1 for OpenSSL.
bool PublicKey::verifies_ecdsa(Bytes signed_data, Bytes signature) {
    if (signature.size() != size_) return false;
    constexpr std::size_t asn1_capacity = 128;
    // ldns only reads through this, though it does not say so.
    auto* const borrowed = const_cast<std::uint8_t*>(signature.data());
    const std::unique_ptr<ldns_rdf, decltype(&ldns_rdf_free)> raw{
        ldns_rdf_new(LDNS_RDF_TYPE_B64, signature.size(), borrowed), ldns_rdf_free};
    const std::unique_ptr<ldns_buffer, decltype(&ldns_buffer_free)> asn1{ldns_buffer_new(asn1_capacity),
                                                                         ldns_buffer_free};
    if (!raw || !asn1) throw std::bad_alloc{};

    return ldns_convert_ecdsa_rrsig_rdf2asn1(asn1.get(), raw.get()) == LDNS_STATUS_OK &&
           verifies_digest(signed_data, {ldns_buffer_begin(asn1.get()), ldns_buffer_position(asn1.get())});
}

bool PublicKey::verifies_eddsa(Bytes signed_data, Bytes signature) {
    const std::unique_ptr<EVP_MD_CTX, decltype(&EVP_MD_CTX_free)> check{EVP_MD_CTX_new(), EVP_MD_CTX_free};
    if (!check) throw std::bad_alloc{};
    EVP_PKEY* const key = EVP_PKEY_CTX_get0_pkey(context_.get());
    return EVP_DigestVerifyInit(check.get(), nullptr, nullptr, nullptr, key) == 1 &&
           EVP_DigestVerify(check.get(), signature.data(), signature.size(), signed_data.data(),
                            signed_data.size()) == 1;
}

PublicKey* ParsedKeys::find_or_parse(DnskeyView key) {
    if (const auto known = by_rdata_.find(as_text(key.rdata)); known != by_rdata_.end()) {
        keys_.splice(keys_.begin(), keys_, known->second);
        return &keys_.front().key;
    }
    std::optional<PublicKey> parsed = PublicKey::parse(key);
    if (!parsed) return nullptr;

    std::list<Parsed> one;  // so that a failure to index it leaves nothing behind
    one.push_back({std::string{as_text(key.rdata)}, std::move(*parsed)});
    by_rdata_.emplace(one.front().rdata, one.begin());
    keys_.splice(keys_.begin(), one);
    if (keys_.size() > max_keys) {
        by_rdata_.erase(keys_.back().rdata);
        keys_.pop_back();
    }
    return &keys_.front().key;
}

}  // namespace graftd::dns
