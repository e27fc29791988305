#include "dns/dnssec/denial.hpp"

#include <algorithm>

namespace graftd::dns {

Denial::Denial(NameView zone, std::span<const RRsetView> records, ValidationBudget& budget)
    : zone_{zone}, budget_{budget} {
    if (std::ranges::find(records, RrType::nsec, &RRsetView::type) != records.end()) {
        chain_ = std::make_unique<NsecChain>(zone, records);
        return;
    }
    auto hashed = std::make_unique<Nsec3Chain>(zone, records, budget);
    too_many_iterations_ = hashed->has_too_many_iterations();
    chain_ = std::move(hashed);
}

Result<Proof> Denial::no_name(NameView name) {
    const auto absence = chain_->absence_of(name);
    if (!absence) {
        // Compact denial (RFC 9824): the name gets a record of its own that says it is not there.
        const auto types = chain_->types_at(name);
        if (types && types->has(RrType::nxname)) return Proof{};
        return unproven(fmt::format("{} does not exist", name));
    }
    const Name wildcard = wildcard_under(absence->closest_encloser).value();
    if (!chain_->absence_below(wildcard, absence->closest_encloser)) {
        return unproven(fmt::format("{} does not exist", wildcard));
    }
    return Proof{.secure = !absence->opt_out, .unsigned_delegation = absence->opt_out};
}

Result<Proof> Denial::no_data(NameView name, RrType type) {
    if (const auto types = chain_->types_at(name)) return lacks(*types, name, type);

    if (const auto absence = chain_->absence_of(name)) {
        // Opt-out hides unsigned delegations, and the empty names above them (RFC 7129 section 5.1).
        if (absence->opt_out) return Proof{.secure = false, .unsigned_delegation = true};

        const Name wildcard = wildcard_under(absence->closest_encloser).value();
        const auto types = chain_->types_at(wildcard);
        if (types && !types->is_delegation()) return lacks(*types, wildcard, type);
    }
    return unproven(fmt::format("{} has no {}", name, type));
}

Result<Proof> Denial::no_closer_match(NameView name, NameView wildcard_parent) {
    const auto absence = chain_->absence_below(name, wildcard_parent);
    if (!absence) return unproven(fmt::format("{} may be answered from a wildcard", name));
    return Proof{.secure = !absence->opt_out};
}

Result<Proof> Denial::lacks(TypeBitmap types, NameView name, RrType type) const {
    for (const RrType present : {type, RrType::cname}) {
        if (!types.has(present)) continue;
        return because(Ede::dnssec_bogus, "{} {} is denied, but its own proof lists {}", name, type, present);
    }
    // A DS is the parent's to deny, and all else the child's (RFC 6840 section 4.4).
    const bool wrong_side =
        type == RrType::ds ? types.has(RrType::soa) && !name.is_root() : types.is_delegation();
    if (wrong_side) {
        return because(Ede::dnssec_bogus, "{} {} is denied from the wrong side of the zone cut", name, type);
    }
    return Proof{.unsigned_delegation = types.is_delegation()};
}

Result<Proof> Denial::unproven(std::string_view claim) const {
    if (too_many_iterations_) {
        Reason note{Ede::unsupported_nsec3_iterations,
                    fmt::format("{} is over the limit of {} NSEC3 iterations", zone_, max_nsec3_iterations)};
        return Proof{.secure = false, .unsigned_delegation = true, .note = std::move(note)};
    }
    if (budget_.hashes > ValidationBudget::max_hashes) {
        return because(Ede::dnssec_bogus, "proving that {} is over the limit of {} NSEC3 hashes", claim,
                       ValidationBudget::max_hashes);
    }
    return because(Ede::nsec_missing, "{} gave no proof that {}", zone_, claim);
}

}  // namespace graftd::dns
