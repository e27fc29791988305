#include "tests/dns/support/signer.hpp"

#include <openssl/evp.h>
#include <openssl/sha.h>

#include <algorithm>
#include <map>

#include "dns/dnssec/nsec3_hash.hpp"
#include "dns/dnssec/signature.hpp"
#include "dns/text/encoding.hpp"
#include "dns/text/record_text.hpp"

namespace graftd::dns::testing {
namespace {

constexpr std::uint8_t ed25519 = 15;

using TypesByName = std::map<Name, std::string>;

EVP_PKEY* key_from(std::string_view seed) {
    std::array<std::uint8_t, SHA256_DIGEST_LENGTH> secret{};
    SHA256(as_bytes(seed).data(), seed.size(), secret.data());
    return EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, nullptr, secret.data(), secret.size());
}

bool has(std::span<const RRset> zone, NameView owner, RrType type) {
    return find_rrset(zone, owner, type) != nullptr;
}

bool is_occluded(std::span<const RRset> zone, NameView owner, NameView apex) {
    for (NameView above = owner.parent(); above.is_below(apex); above = above.parent()) {
        if (has(zone, above, RrType::ns)) return true;
    }
    return false;
}

std::string nsec_chain(const TypesByName& names) {
    std::string text;
    for (auto link = names.begin(); link != names.end(); ++link) {
        const auto next = std::next(link) == names.end() ? names.begin() : std::next(link);
        text += fmt::format("{} NSEC {}{} RRSIG NSEC\n", link->first, next->first, link->second);
    }
    return text;
}

std::string nsec3_chain(TypesByName names, NameView apex, const Signing& signing) {
    const Buffer parameters =
        parse_rdata(RrType::nsec3param, fmt::format("1 0 {} -", signing.iterations)).value();
    if (signing.opt_out) std::erase_if(names, [](const auto& name) { return name.second == " NS"; });
    std::map<std::string, std::string> hashed;
    for (const auto& [name, types] : names) {
        for (NameView step = name;; step = step.parent()) {
            std::string& listed = hashed[std::string{as_text(to_label(nsec3_hash(step, {parameters})))}];
            if (step == name) listed = types + (types == " NS" ? "" : " RRSIG");
            if (step == apex) break;
        }
    }
    std::string text;
    for (auto link = hashed.begin(); link != hashed.end(); ++link) {
        const auto next = std::next(link) == hashed.end() ? hashed.begin() : std::next(link);
        text += fmt::format("{} NSEC3 1 {:d} {} - {}{}\n", link->first, signing.opt_out, signing.iterations,
                            next->first, link->second);
    }
    return text;
}

}  // namespace

SigningKey::SigningKey(std::string_view zone)
    : SigningKey{zone, EVP_PKEY_Q_keygen(nullptr, nullptr, "ED25519")} {}

SigningKey::SigningKey(std::string_view zone, std::string_view seed) : SigningKey{zone, key_from(seed)} {}

SigningKey::SigningKey(std::string_view zone, evp_pkey_st* key)
    : zone_{name_of(zone)}, key_{key, EVP_PKEY_free}, rdata_{1, 1, 3, ed25519} {
    std::array<std::uint8_t, 32> public_key{};
    std::size_t size = public_key.size();
    EVP_PKEY_get_raw_public_key(key_.get(), public_key.data(), &size);
    append(rdata_, public_key);
}

std::uint16_t SigningKey::tag() const noexcept {
    return DnskeyView{rdata_}.key_tag();
}

std::string SigningKey::dnskey() const {
    return fmt::format("{} DNSKEY {}\n", zone_, rdata_to_text(RrType::dnskey, rdata_));
}

std::string SigningKey::ds() const {
    Buffer input;
    append(input, zone_.wire());
    append(input, rdata_);
    std::array<std::uint8_t, SHA256_DIGEST_LENGTH> digest{};
    SHA256(input.data(), input.size(), digest.data());
    return fmt::format("{} DS {} {} 2 {}\n", zone_, tag(), ed25519, encode(Encoding::hex, digest));
}

SigningKey SigningKey::revoked() const {
    SigningKey copy = *this;
    copy.rdata_[1] |= 0x80;
    return copy;
}

void SigningKey::sign(RRset& rrset, Period period, std::optional<std::uint8_t> labels) const {
    Buffer rrsig;
    append_u16(rrsig, std::to_underlying(rrset.type));
    rrsig.push_back(ed25519);
    rrsig.push_back(labels.value_or(rrset.owner.label_count() - (rrset.owner.is_wildcard() ? 1 : 0)));
    append_u32(rrsig, rrset.ttl);
    append_u32(rrsig, static_cast<std::uint32_t>(period.expiration));
    append_u32(rrsig, static_cast<std::uint32_t>(period.inception));
    append_u16(rrsig, tag());
    append(rrsig, zone_.wire());

    const Buffer data = signed_data(rrset.view(), RrsigView{rrsig});
    const std::unique_ptr<EVP_MD_CTX, decltype(&EVP_MD_CTX_free)> context{EVP_MD_CTX_new(), EVP_MD_CTX_free};
    std::array<std::uint8_t, 64> signature{};
    std::size_t size = signature.size();
    EVP_DigestSignInit(context.get(), nullptr, nullptr, nullptr, key_.get());
    EVP_DigestSign(context.get(), signature.data(), &size, data.data(), data.size());
    append(rrsig, signature);
    append_rdata(rrset.packed_signatures, rrsig);
}

std::vector<RRset> sign_zone(std::vector<RRset> zone, const SigningKey& key, const Signing& signing) {
    const NameView apex = key.zone();
    const auto add = [&](const std::string& text) {
        for (const RRset& rrset : rrsets_of(text, apex)) {
            for (const Bytes rdata : rrset.records())
                add_record(zone, {rrset.owner, rrset.type, rrset.ttl, rdata}).value();
        }
    };
    add(key.dnskey());
    if (signing.nsec3) add(fmt::format("@ NSEC3PARAM 1 0 {} -", signing.iterations));

    TypesByName names;
    for (const RRset& rrset : zone) {
        if (!is_occluded(zone, rrset.owner, apex)) names[rrset.owner] += ' ' + to_text(rrset.type);
    }
    add(signing.nsec3 ? nsec3_chain(names, apex, signing) : nsec_chain(names));

    for (RRset& rrset : zone) {
        const bool is_delegation = rrset.type == RrType::ns && rrset.owner != apex;
        if (!is_delegation && !is_occluded(zone, rrset.owner, apex)) key.sign(rrset, signing.period);
    }
    return zone;
}

}  // namespace graftd::dns::testing
