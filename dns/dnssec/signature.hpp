// Checks an RRset against a zone's keys, and a zone's keys against what vouches for them (RFC 4035 section
// 5).
#pragma once

#include <algorithm>
#include <limits>

#include "dns/dnssec/validation_budget.hpp"
#include "dns/wire/rdata.hpp"
#include "dns/wire/reason.hpp"

namespace graftd::dns {

// How long signatures allow an RRset to be kept (RFC 4035 section 5.3.3).
struct SignedLife {
    std::uint32_t original_ttl = std::numeric_limits<std::uint32_t>::max();
    std::uint32_t until_expiry = std::numeric_limits<std::uint32_t>::max();

    void shorten_to(SignedLife other) noexcept {
        original_ttl = std::min(original_ttl, other.original_ttl);
        until_expiry = std::min(until_expiry, other.until_expiry);
    }
};

struct Verified {
    SignedLife life;
    // If the RRset was made from a wildcard: the wildcard's parent, as a view into the owner.
    std::optional<NameView> wildcard_parent;
};

// What vouches for a zone's keys: DS records from its parent or an anchor, and keys that are anchors.
struct Vouchers {
    RdataList ds;
    RdataList keys;

    // Why none of them can be used, which makes the zone insecure (RFC 4035 section 5.2).
    [[nodiscard]] std::optional<Reason> unusable(NameView zone) const;
};

class Verifier {
public:
    Verifier(std::int64_t unix_time, ValidationBudget& budget) noexcept
        : now_{static_cast<std::uint32_t>(unix_time)}, budget_{budget} {}

    // `keys` are those of the zone that signed, and are trusted.
    [[nodiscard]] Result<Verified> verify(const RRsetView& rrset, const RRsetView& keys);
    // A DNSKEY RRset must be signed by one of its own keys that is vouched for.
    [[nodiscard]] Result<Verified> verify_keys(const RRsetView& keys, const Vouchers& vouchers);
    // Whether a key with the REVOKE bit has signed the RRset that shows it so (RFC 5011 section 2.1).
    [[nodiscard]] bool confirms_revocation(const RRsetView& keys, DnskeyView revoked);

private:
    [[nodiscard]] Result<void> check_period(const RRsetView& rrset, RrsigView signature) const;
    [[nodiscard]] Result<Verified> check(const RRsetView& rrset, RrsigView signature, const RRsetView& keys);

    std::uint32_t now_;
    ValidationBudget& budget_;
};

// The bytes that an RRSIG signs (RFC 4034 section 3.1.8.1). Its signature field is not read.
[[nodiscard]] Buffer signed_data(const RRsetView& rrset, RrsigView signature);

// Whether any of the signatures has not yet expired.
[[nodiscard]] bool has_current_signature(RdataList signatures, std::int64_t unix_time) noexcept;

}  // namespace graftd::dns
