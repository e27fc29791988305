#include "dns/dnssec/nsec3_hash.hpp"

#include <openssl/sha.h>

namespace graftd::dns {
namespace {

constexpr std::string_view base32hex = "0123456789abcdefghijklmnopqrstuv";
constexpr unsigned digit_bits = 5;

Nsec3Hash salted_sha1(Bytes input, Bytes salt) noexcept {
    SHA_CTX context;
    SHA1_Init(&context);
    SHA1_Update(&context, input.data(), input.size());
    SHA1_Update(&context, salt.data(), salt.size());
    Nsec3Hash hash;
    SHA1_Final(hash.data(), &context);
    return hash;
}

}  // namespace

Nsec3Hash nsec3_hash(NameView name, Nsec3ParamView parameters) noexcept {
    Nsec3Hash hash = salted_sha1(lower_case(name).wire(), parameters.salt());
    for (unsigned round = 0; round < parameters.iterations(); ++round)
        hash = salted_sha1(hash, parameters.salt());
    return hash;
}

Nsec3Label to_label(const Nsec3Hash& hash) noexcept {
    Nsec3Label label;
    auto* out = label.begin();
    unsigned pending = 0;
    unsigned bits = 0;
    for (const std::uint8_t byte : hash) {
        pending = pending << 8 | byte;
        for (bits += 8; bits >= digit_bits; bits -= digit_bits) {
            *out++ = base32hex[(pending >> (bits - digit_bits)) % base32hex.size()];
        }
    }
    return label;
}

std::optional<Nsec3Hash> hash_of_label(Bytes label) noexcept {
    if (label.size() != std::tuple_size_v<Nsec3Label>) return std::nullopt;
    Nsec3Hash hash;
    auto* out = hash.begin();
    unsigned pending = 0;
    unsigned bits = 0;
    for (const std::uint8_t character : label) {
        const std::size_t digit = base32hex.find(static_cast<char>(fold_case(character)));
        if (digit == std::string_view::npos) return std::nullopt;
        pending = pending << digit_bits | static_cast<unsigned>(digit);
        bits += digit_bits;
        if (bits >= 8) {
            bits -= 8;
            *out++ = static_cast<std::uint8_t>(pending >> bits);
        }
    }
    return hash;
}

}  // namespace graftd::dns
