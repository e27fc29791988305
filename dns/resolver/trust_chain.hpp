// The way from a trust anchor down to one name: which zones on it are secure, and with which keys.
#pragma once

#include "dns/dnssec/keyring.hpp"
#include "dns/dnssec/signature.hpp"
#include "dns/resolver/resolution.hpp"

namespace graftd::dns {

// What is known of one link.
struct Trust {
    enum class Kind : std::uint8_t {
        secure,
        insecure,
        not_a_zone,  // the secure zone above it has no cut there
        bogus,
        indeterminate,
    };

    Kind kind{};
    std::optional<Reason> note;        // always there for bogus and indeterminate
    EntryPtr evidence;                 // of a secure link: its DS or DNSKEY; null for the anchor itself
    std::optional<std::uint32_t> ttl;  // of a bogus link that is cached: what rests on it is kept no longer

    [[nodiscard]] bool is_broken() const noexcept { return kind >= Kind::bogus; }
};

[[nodiscard]] Reason missing_keys(NameView zone);

class TrustChain {
public:
    // Nothing if the name is not to be validated: there is no anchor above it, or the operator has exempted
    // it.
    [[nodiscard]] static std::optional<TrustChain> leading_to(NameView name, Resolution& resolution,
                                                              const Frame& frame);

    [[nodiscard]] NameView anchor() const noexcept { return anchor_->zone; }

    // What the anchor or the parent says of a zone. Zones are at or below the anchor.
    [[nodiscard]] Task<Trust> vouch_for(NameView zone);
    [[nodiscard]] Vouchers vouchers(const Trust& secure) const noexcept;
    [[nodiscard]] Task<Trust> keys_of(NameView zone);

    // Looks for the unsigned delegation that excuses data at `name`, from `source`, for having no signature.
    // Secure means that there is none.
    [[nodiscard]] Task<Trust> find_break(NameView name, const Cut& source);

private:
    TrustChain(Resolution& resolution, const Frame& frame, std::shared_ptr<const TrustAnchor> anchor)
        : resolution_{resolution}, frame_{frame}, anchor_{std::move(anchor)} {}

    [[nodiscard]] Trust usable_or_insecure(Trust secure, NameView zone) const;

    Resolution& resolution_;
    const Frame& frame_;
    std::shared_ptr<const TrustAnchor> anchor_;
};

}  // namespace graftd::dns
