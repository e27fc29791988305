#include "tests/dns/simulation/proofs.hpp"

#include <algorithm>

#include "dns/dnssec/nsec3_hash.hpp"
#include "tests/dns/simulation/zone_keys.hpp"

namespace graftd::dns::simulation {
namespace {

constexpr std::array<std::uint8_t, 5> nsec3_parameters{1, 0, 0, 0, 0};  // SHA-1, no iterations, no salt

Nsec3Hash hashed(NameView name) {
    return nsec3_hash(name, {nsec3_parameters});
}

bool is_unsigned_cut(const Node& node) {
    return node.child != nullptr && node.find(RrType::ds) == nullptr;
}

std::vector<RrType> types_at(const Node& node) {
    std::vector<RrType> types;
    types.reserve(node.rrsets.size() + 1);
    for (const Published* const published : node.rrsets) types.push_back(published->rrset.type);
    if (!types.empty() && !is_unsigned_cut(node)) types.push_back(RrType::rrsig);
    return types;
}

// Every type here is in the first window.
void append_bitmap(Buffer& rdata, const std::vector<RrType>& types) {
    if (types.empty()) return;
    Buffer bits(std::to_underlying(std::ranges::max(types)) / 8 + 1);
    for (const RrType type : types)
        bits[std::to_underlying(type) / 8] |= static_cast<std::uint8_t>(0x80 >> std::to_underlying(type) % 8);
    append_u16(rdata, bits.size());
    append(rdata, bits);
}

RRset signed_proof(const ModelZone& zone, NameView owner, RrType type, Bytes rdata) {
    RRset rrset = rrset_of(owner, type, zone.plan.negative_ttl, rdata);
    sign(rrset, zone.plan.apex, zone.plan.signed_until);
    return rrset;
}

RRset nsec3_record(const ModelZone& zone, const Nsec3Hash& owner, const Nsec3Hash& next,
                   const std::vector<RrType>& types) {
    Buffer rdata{nsec3_parameters.begin(), nsec3_parameters.end()};
    rdata[1] = zone.plan.signing == ZonePlan::Signing::opt_out ? 1 : 0;
    rdata.push_back(static_cast<std::uint8_t>(next.size()));
    append(rdata, next);
    append_bitmap(rdata, types);
    return signed_proof(zone, prepend_label(to_label(owner), zone.plan.apex).value(), RrType::nsec3, rdata);
}

// These two give the record that matches or covers the name.
RRset nsec_for(const ModelZone& zone, const ZoneVersion& version, NameView name) {
    auto next = version.nodes.upper_bound(name);
    auto link = std::prev(next);
    while (link->second.rrsets.empty()) --link;
    while (next != version.nodes.end() && next->second.rrsets.empty()) ++next;

    Buffer rdata;
    append(rdata, (next == version.nodes.end() ? zone.plan.apex : next->first).wire());
    std::vector<RrType> types = types_at(link->second);
    types.insert(types.end(), {RrType::rrsig, RrType::nsec});
    append_bitmap(rdata, types);
    return signed_proof(zone, link->first, RrType::nsec, rdata);
}

RRset nsec3_for(const ModelZone& zone, const std::map<Nsec3Hash, const Node*>& chain, NameView name) {
    const auto after = chain.upper_bound(hashed(name));
    const auto link = std::prev(after == chain.begin() ? chain.end() : after);
    const auto next = after == chain.end() ? chain.begin() : after;
    return nsec3_record(zone, link->first, next->first, types_at(*link->second));
}

std::vector<Name> names_to_prove(const ModelZone& zone, NameView name, const Match& match) {
    const bool is_hashed = zone.plan.signing != ZonePlan::Signing::nsec;
    if (match.kind == Match::Kind::referral) name = match.node->child->plan.apex;
    if (match.kind != Match::Kind::no_name && !match.is_wildcard) {
        const bool is_opted_out =
            zone.plan.signing == ZonePlan::Signing::opt_out && is_unsigned_cut(*match.node);
        return is_opted_out ? std::vector<Name>{name, name.parent()} : std::vector<Name>{name};
    }
    std::vector<Name> names{name.suffix(match.encloser.label_count() + 1)};
    if (match.source != nullptr) return names;
    names.push_back(wildcard_under(match.encloser).value());
    if (is_hashed) names.emplace_back(match.encloser);
    return names;
}

}  // namespace

std::vector<RRset> proofs_for(const ModelZone& zone, const ZoneVersion& version, NameView name,
                              const Match& match) {
    if (!zone.is_signed() || (match.source != nullptr && !match.is_wildcard)) return {};

    std::map<Nsec3Hash, const Node*> chain;
    if (zone.plan.signing != ZonePlan::Signing::nsec) {
        for (const auto& [owner, node] : version.nodes) {
            if (zone.plan.signing == ZonePlan::Signing::nsec3 || !is_unsigned_cut(node))
                chain.emplace(hashed(owner), &node);
        }
    }
    std::vector<RRset> proofs;
    for (const Name& each : names_to_prove(zone, name, match)) {
        RRset proof = chain.empty() ? nsec_for(zone, version, each) : nsec3_for(zone, chain, each);
        if (find_rrset(proofs, proof.owner, proof.type) == nullptr) proofs.push_back(std::move(proof));
    }
    return proofs;
}

RRset nsec3_without_types(const ModelZone& zone, NameView name) {
    const Nsec3Hash owner = hashed(name);
    Nsec3Hash next = owner;
    for (auto byte = next.rbegin(); byte != next.rend() && ++*byte == 0;) ++byte;
    return nsec3_record(zone, owner, next, {RrType::mx, RrType::rrsig});
}

}  // namespace graftd::dns::simulation
