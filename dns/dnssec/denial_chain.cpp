#include "dns/dnssec/denial_chain.hpp"

#include <algorithm>

namespace graftd::dns {
namespace {

NsecView nsec_fields(const RRsetView& record) noexcept {
    return {record.records.front()};
}

}  // namespace

void DenialChain::rely_on(const RRsetView& record) {
    const auto is_same = [&](const RRsetView& known) { return known.owner == record.owner; };
    if (std::ranges::none_of(evidence_, is_same)) evidence_.push_back(record);
}

NsecChain::NsecChain(NameView zone, std::span<const RRsetView> records) : zone_{zone} {
    for (const RRsetView& record : records) {
        if (record.type != RrType::nsec || record.records.empty()) continue;
        if (record.owner.is_within(zone) && nsec_fields(record).next().is_within(zone))
            records_.push_back(record);
    }
}

const RRsetView* NsecChain::covering(NameView name) const {
    if (!name.is_within(zone_)) return nullptr;
    const auto found = std::ranges::find_if(records_, [&](const RRsetView& record) {
        const NsecView nsec = nsec_fields(record);
        if (name.is_below(record.owner) && ends_authority(nsec.types())) return false;
        return record.owner < name && (name < nsec.next() || nsec.next() == zone_);
    });
    return found == records_.end() ? nullptr : &*found;
}

std::optional<TypeBitmap> NsecChain::types_at(NameView name) {
    for (const RRsetView& record : records_) {
        if (record.owner != name) continue;
        rely_on(record);
        return nsec_fields(record).types();
    }
    // An empty non-terminal has no record, but shows in the name that follows it.
    const RRsetView* const record = covering(name);
    if (record == nullptr || !nsec_fields(*record).next().is_below(name)) return std::nullopt;
    rely_on(*record);
    return TypeBitmap{};
}

std::optional<Absence> NsecChain::absence_of(NameView name) {
    const RRsetView* const record = covering(name);
    if (record == nullptr || nsec_fields(*record).next().is_below(name)) return std::nullopt;
    rely_on(*record);
    const NameView with_owner = common_ancestor(name, record->owner);
    const NameView with_next = common_ancestor(name, nsec_fields(*record).next());
    return Absence{with_owner.size() > with_next.size() ? with_owner : with_next};
}

std::optional<Absence> NsecChain::absence_below(NameView name, NameView closest_encloser) {
    const auto absence = absence_of(name);
    return absence && absence->closest_encloser == closest_encloser ? absence : std::nullopt;
}

std::optional<Nsec3Hash> nsec3_hash(NameView name, Nsec3ParamView parameters,
                                    ValidationBudget& budget) noexcept {
    constexpr std::size_t sha1_block_size = 64;
    budget.hashes += static_cast<unsigned>(1 + parameters.salt().size() / sha1_block_size);
    if (budget.hashes > ValidationBudget::max_hashes) return std::nullopt;
    return nsec3_hash(name, parameters);
}

bool Nsec3Chain::Link::covers(const Nsec3Hash& hash) const noexcept {
    return owner < next ? owner < hash && hash < next : owner < hash || hash < next;
}

Nsec3Chain::Nsec3Chain(NameView zone, std::span<const RRsetView> records, ValidationBudget& budget)
    : zone_{zone}, budget_{budget} {
    for (const RRsetView& record : records) {
        if (record.type != RrType::nsec3 || record.records.empty() || record.owner.parent() != zone) continue;
        const Nsec3View fields{record.records.front()};
        const Nsec3ParamView parameters = fields.parameters();
        // RFC 5155 sections 8.1 and 8.2.
        if (parameters.algorithm() != Nsec3ParamView::sha1 || parameters.flags() > 1) continue;
        if (parameters.iterations() > max_nsec3_iterations) {
            too_many_iterations_ = true;
            continue;
        }
        const auto owner = hash_of_label(record.owner.first_label());
        if (!owner || fields.next_hash().size() != owner->size()) continue;
        if (!links_.empty() && !parameters.hashes_like(links_.front().fields().parameters())) continue;

        Link& link = links_.emplace_back(Link{record, *owner});
        std::ranges::copy(fields.next_hash(), link.next.begin());
    }
}

std::optional<Nsec3Hash> Nsec3Chain::hash_of(NameView name) {
    if (links_.empty() || !name.is_within(zone_)) return std::nullopt;
    return nsec3_hash(name, links_.front().fields().parameters(), budget_);
}

std::optional<TypeBitmap> Nsec3Chain::types_at(NameView name) {
    const auto hash = hash_of(name);
    const auto link = hash ? std::ranges::find(links_, *hash, &Link::owner) : links_.end();
    if (link == links_.end()) return std::nullopt;
    rely_on(link->record);
    return link->fields().types();
}

// RFC 5155 section 8.3.
std::optional<Absence> Nsec3Chain::absence_of(NameView name) {
    for (NameView ancestor = name; ancestor.is_below(zone_);) {
        ancestor = ancestor.parent();
        if (const auto types = types_at(ancestor)) {
            return ends_authority(*types) ? std::nullopt : absence_below(name, ancestor);
        }
    }
    return std::nullopt;
}

std::optional<Absence> Nsec3Chain::absence_below(NameView name, NameView closest_encloser) {
    const NameView next_closer = name.suffix(closest_encloser.label_count() + 1);
    const auto hash = hash_of(next_closer);
    if (!hash) return std::nullopt;
    const auto link = std::ranges::find_if(links_, [&](const Link& each) { return each.covers(*hash); });
    if (link == links_.end()) return std::nullopt;
    rely_on(link->record);
    return Absence{closest_encloser, link->fields().opts_out()};
}

}  // namespace graftd::dns
