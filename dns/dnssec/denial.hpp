// Proofs that a name or a type does not exist (RFC 4035 section 5.4, RFC 5155 section 8).
#pragma once

#include <memory>

#include "dns/dnssec/denial_chain.hpp"
#include "dns/wire/reason.hpp"

namespace graftd::dns {

struct Proof {
    // False where the records are sound but leave room: opt-out, or too many iterations.
    bool secure = true;
    // For a missing DS: there is, or may be, a delegation at the name, so what lies below it is unsigned.
    bool unsigned_delegation = false;
    std::optional<Reason> note;
};

class Denial {
public:
    // `records` are verified RRsets signed by `zone`. They and the zone are borrowed.
    Denial(NameView zone, std::span<const RRsetView> records, ValidationBudget& budget);

    [[nodiscard]] Result<Proof> no_name(NameView name);
    [[nodiscard]] Result<Proof> no_data(NameView name, RrType type);
    // Nothing is closer to `name` than the wildcard under `wildcard_parent`.
    [[nodiscard]] Result<Proof> no_closer_match(NameView name, NameView wildcard_parent);

    [[nodiscard]] DenialChain& chain() noexcept { return *chain_; }

private:
    [[nodiscard]] Result<Proof> lacks(TypeBitmap types, NameView name, RrType type) const;
    [[nodiscard]] Result<Proof> unproven(std::string_view claim) const;

    NameView zone_;
    const ValidationBudget& budget_;
    std::unique_ptr<DenialChain> chain_;
    bool too_many_iterations_ = false;
};

}  // namespace graftd::dns
