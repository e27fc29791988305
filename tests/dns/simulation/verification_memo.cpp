// Worlds share their signatures, and checking them again would take half of a run. So the linker sends
// graftd's Ed25519 checks through this file, which remembers what OpenSSL said of the very same bytes.

#include <openssl/evp.h>

#include <array>
#include <string>
#include <unordered_map>

#include "dns/wire/bytes.hpp"

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-identifier-naming): the
// linker's names
extern "C" decltype(EVP_DigestVerify) __real_EVP_DigestVerify;

extern "C" int __wrap_EVP_DigestVerify(EVP_MD_CTX* context, const unsigned char* signature,
                                       std::size_t signature_size, const unsigned char* data,
                                       std::size_t data_size) {
    using namespace graftd::dns;
    const auto verify = [&] {
        return __real_EVP_DigestVerify(context, signature, signature_size, data, data_size);
    };
    constexpr std::size_t ed25519_key_size = 32;
    std::array<std::uint8_t, ed25519_key_size> key{};
    std::size_t key_size = key.size();
    const EVP_PKEY* const parsed = EVP_PKEY_CTX_get0_pkey(EVP_MD_CTX_get_pkey_ctx(context));
    if (EVP_PKEY_get_raw_public_key(parsed, key.data(), &key_size) != 1) return verify();

    constexpr std::size_t max_verdicts_kept = 200'000;
    static std::unordered_map<std::string, int> verdicts;
    if (verdicts.size() == max_verdicts_kept) verdicts.clear();

    Buffer input;
    for (const Bytes part : {Bytes{signature, signature_size}, Bytes{key}, Bytes{data, data_size}}) {
        append_u32(input, static_cast<std::uint32_t>(part.size()));
        append(input, part);
    }
    const auto [verdict, is_new] = verdicts.try_emplace(std::string{as_text(input)});
    if (is_new) verdict->second = verify();
    return verdict->second;
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-identifier-naming)
