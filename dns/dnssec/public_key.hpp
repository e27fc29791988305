// A DNSKEY in the form in which OpenSSL checks signatures. Making that form costs about as much as a check,
// so the keys in use are kept. Neither class may be shared between threads.
#pragma once

#include <list>
#include <map>
#include <memory>
#include <optional>

#include "dns/wire/rdata.hpp"

struct evp_md_st;
struct evp_pkey_ctx_st;

namespace graftd::dns {

class PublicKey {
public:
    // Nothing if the key is malformed or too large, or its algorithm is unknown or refused by the system.
    [[nodiscard]] static std::optional<PublicKey> parse(DnskeyView key);

    [[nodiscard]] bool verifies(Bytes signed_data, Bytes signature);

private:
    using Context = std::unique_ptr<evp_pkey_ctx_st, void (*)(evp_pkey_ctx_st*)>;
    using Digest = std::unique_ptr<evp_md_st, void (*)(evp_md_st*)>;

    PublicKey(DnskeyView key, Context context, Digest digest) noexcept;

    [[nodiscard]] bool verifies_digest(Bytes signed_data, Bytes signature);
    [[nodiscard]] bool verifies_ecdsa(Bytes signed_data, Bytes signature);
    [[nodiscard]] bool verifies_eddsa(Bytes signed_data, Bytes signature);

    std::uint8_t algorithm_;
    std::size_t size_;
    Context context_;
    Digest digest_;  // fetched once, or OpenSSL would look it up under a lock for each check
};

// The keys that were used last. They are found by their whole RDATA, so being here confers no trust.
class ParsedKeys {
public:
    static constexpr std::size_t max_keys = 512;

    // Null if the key cannot be parsed. Valid until the next call.
    [[nodiscard]] PublicKey* find_or_parse(DnskeyView key);

    [[nodiscard]] std::size_t size() const noexcept { return keys_.size(); }
    [[nodiscard]] bool contains(DnskeyView key) const { return by_rdata_.contains(as_text(key.rdata)); }

private:
    struct Parsed {
        std::string rdata;
        PublicKey key;
    };

    std::list<Parsed> keys_;  // the last used first
    std::map<std::string_view, std::list<Parsed>::iterator> by_rdata_;
};

}  // namespace graftd::dns
