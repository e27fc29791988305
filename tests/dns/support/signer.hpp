// Signs zones with Ed25519, in memory. The integration tests cover the other algorithms, with real signers.
#pragma once

#include <memory>

#include "tests/dns/support/records.hpp"

struct evp_pkey_st;

namespace graftd::dns::testing {

inline constexpr std::int64_t day = 86400;

struct Period {
    std::int64_t inception = FakeClock{}.unix_start - day;
    std::int64_t expiration = FakeClock{}.unix_start + 400 * day;
};

class SigningKey {
public:
    explicit SigningKey(std::string_view zone);
    // The same key on every run.
    SigningKey(std::string_view zone, std::string_view seed);

    [[nodiscard]] const Name& zone() const noexcept { return zone_; }
    [[nodiscard]] const Buffer& rdata() const noexcept { return rdata_; }
    [[nodiscard]] std::uint16_t tag() const noexcept;
    // Master-file lines.
    [[nodiscard]] std::string dnskey() const;
    [[nodiscard]] std::string ds() const;
    [[nodiscard]] SigningKey revoked() const;

    // `labels` overrides the label count that the signature claims.
    void sign(RRset& rrset, Period period = {}, std::optional<std::uint8_t> labels = std::nullopt) const;

private:
    SigningKey(std::string_view zone, evp_pkey_st* key);

    Name zone_;
    std::shared_ptr<evp_pkey_st> key_;
    Buffer rdata_;
};

struct Signing {
    bool nsec3 = false;
    bool opt_out = false;
    std::uint16_t iterations = 0;
    Period period;
};

// Adds the DNSKEY, the denial chain and the signatures.
[[nodiscard]] std::vector<RRset> sign_zone(std::vector<RRset> zone, const SigningKey& key,
                                           const Signing& signing = {});

}  // namespace graftd::dns::testing
