// What some NSEC or NSEC3 records of one zone say about which names exist in it.
// Their signatures have been checked already. Records that reach outside the zone say nothing.
#pragma once

#include <optional>
#include <vector>

#include "dns/dnssec/nsec3_hash.hpp"
#include "dns/dnssec/validation_budget.hpp"
#include "dns/wire/rrset.hpp"

namespace graftd::dns {

// Proof that a name does not exist.
struct Absence {
    NameView closest_encloser;  // a view into the name
    bool opt_out = false;       // an unsigned delegation may hide there after all
};

class DenialChain {
public:
    virtual ~DenialChain() = default;

    // The types at a name that is shown to exist.
    [[nodiscard]] virtual std::optional<TypeBitmap> types_at(NameView name) = 0;
    [[nodiscard]] virtual std::optional<Absence> absence_of(NameView name) = 0;
    // The same, where `closest_encloser` is known to exist.
    [[nodiscard]] virtual std::optional<Absence> absence_below(NameView name, NameView closest_encloser) = 0;

    // The records that the answers so far rest on.
    [[nodiscard]] const std::vector<RRsetView>& evidence() const noexcept { return evidence_; }

protected:
    void rely_on(const RRsetView& record);
    // What lies below a delegation or a DNAME is not this zone's to deny (RFC 6840 section 4.1).
    [[nodiscard]] static bool ends_authority(TypeBitmap types) noexcept {
        return types.is_delegation() || types.has(RrType::dname);
    }

private:
    std::vector<RRsetView> evidence_;
};

class NsecChain final : public DenialChain {
public:
    NsecChain(NameView zone, std::span<const RRsetView> records);

    [[nodiscard]] std::optional<TypeBitmap> types_at(NameView name) override;
    [[nodiscard]] std::optional<Absence> absence_of(NameView name) override;
    [[nodiscard]] std::optional<Absence> absence_below(NameView name, NameView closest_encloser) override;

private:
    [[nodiscard]] const RRsetView* covering(NameView name) const;

    NameView zone_;
    std::vector<RRsetView> records_;
};

class Nsec3Chain final : public DenialChain {
public:
    Nsec3Chain(NameView zone, std::span<const RRsetView> records, ValidationBudget& budget);

    // Such a chain is not hashed, and so proves nothing (RFC 9276 section 3.2).
    [[nodiscard]] bool has_too_many_iterations() const noexcept { return too_many_iterations_; }

    [[nodiscard]] std::optional<TypeBitmap> types_at(NameView name) override;
    [[nodiscard]] std::optional<Absence> absence_of(NameView name) override;
    [[nodiscard]] std::optional<Absence> absence_below(NameView name, NameView closest_encloser) override;

private:
    struct Link {
        RRsetView record;
        Nsec3Hash owner;
        Nsec3Hash next;

        [[nodiscard]] Nsec3View fields() const noexcept { return {record.records.front()}; }
        [[nodiscard]] bool covers(const Nsec3Hash& hash) const noexcept;
    };

    [[nodiscard]] std::optional<Nsec3Hash> hash_of(NameView name);

    NameView zone_;
    ValidationBudget& budget_;
    std::vector<Link> links_;  // all with the same parameters
    bool too_many_iterations_ = false;
};

// The hash of a name, if the budget allows. A long salt counts as several hashes.
[[nodiscard]] std::optional<Nsec3Hash> nsec3_hash(NameView name, Nsec3ParamView parameters,
                                                  ValidationBudget& budget) noexcept;

}  // namespace graftd::dns
