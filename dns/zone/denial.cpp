#include "dns/zone/denial.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "trie/fractal/cursor.hpp"

namespace graftd::dns {
namespace {

using Denial = ZoneContent::Denial;

// How far a search goes back over owners that are not in the chain: those of a second NSEC3 chain, or
// names that the signer never saw.
constexpr std::size_t max_steps_back = 256;
constexpr std::size_t label_size = std::tuple_size_v<Nsec3Label>;

bool is_in_chain(const RRsetBlock& nsec3, Nsec3ParamView parameters) noexcept {
    return std::ranges::any_of(
        nsec3.records, [&](Bytes rdata) { return Nsec3View{rdata}.parameters().hashes_like(parameters); });
}

}  // namespace

std::optional<Nsec3ParamView> nsec3_parameters(trie::Chain apex) noexcept {
    const auto rrset = find_rrset(apex, RrType::nsec3param);
    if (!rrset) return std::nullopt;
    for (const Bytes rdata : rrset->records) {
        const Nsec3ParamView parameters{rdata};
        if (parameters.algorithm() == Nsec3ParamView::sha1 && parameters.flags() == 0) return parameters;
    }
    return std::nullopt;
}

DenialProver::DenialProver(const ZoneContent& zone, bool wanted, Reply& reply) noexcept
    : zone_{zone}, reply_{reply}, denial_{wanted ? zone.denial() : Denial::none} {
    if (denial_ == Denial::nsec3) parameters_ = *nsec3_parameters(zone.names().find({}));
}

void DenialProver::no_data(const KeyedName& name) noexcept {
    if (denial_ == Denial::nsec) add_nsec(name.key);
    if (denial_ == Denial::nsec3) add_encloser_proof(name, name);
}

void DenialProver::no_name(const KeyedName& name, const KeyedName& encloser) noexcept {
    if (denial_ == Denial::nsec) {
        add_nsec(name.key);
        add_nsec(wildcard_key(encloser.key));
    } else if (denial_ == Denial::nsec3) {
        add_wildcard_nsec3(add_encloser_proof(name, encloser).name);
    }
}

void DenialProver::wildcard_answer(const KeyedName& name, const KeyedName& encloser) noexcept {
    if (denial_ == Denial::nsec) add_nsec(name.key);
    if (denial_ == Denial::nsec3) add_nsec3(find_nsec3(name.next_closer(encloser).name));
}

// The same lookups as for a name error: at the wildcard they find a match instead of a gap.
void DenialProver::wildcard_no_data(const KeyedName& name, const KeyedName& encloser) noexcept {
    no_name(name, encloser);
}

// Adds the NSEC record at this key, or else the one that covers it.
void DenialProver::add_nsec(Bytes key) noexcept {
    trie::Cursor cursor{zone_.names()};
    cursor.seek(trie::Relation::less_equal, key);
    for (std::size_t step = 0; cursor && step < max_steps_back; ++step, cursor.previous()) {
        // The zone's bookkeeping sorts just after the apex, and occluded names just after what hides them.
        const Location owner = locate(zone_, is_name_key(cursor.key()) ? cursor.key() : Bytes{});
        if (const auto nsec = find_rrset(owner.chain, RrType::nsec)) {
            reply_.add(Section::authority, nsec->view(reply_.keep(zone_.owner_of(owner.key))));
            return;
        }
    }
}

std::optional<DenialProver::Link> DenialProver::find_nsec3(NameView name) const noexcept {
    std::array<std::uint8_t, label_size + 1> key{};
    std::ranges::copy(to_label(nsec3_hash(name, parameters_)), key.begin());

    trie::Cursor cursor{zone_.hashed_names()};
    cursor.seek(trie::Relation::less_equal, key);
    for (std::size_t step = 0; step < max_steps_back; ++step, cursor.previous()) {
        if (!cursor && !cursor.last()) break;  // the last record covers what comes before the first
        const auto nsec3 = find_rrset(cursor.chain(), RrType::nsec3);
        if (!nsec3 || cursor.key().size() != key.size() || !is_in_chain(*nsec3, parameters_)) continue;

        Link link{.label = {}, .rrset = *nsec3, .matches = std::ranges::equal(cursor.key(), key)};
        std::ranges::copy(cursor.key().first(label_size), link.label.begin());
        return link;
    }
    return std::nullopt;
}

void DenialProver::add_nsec3(const std::optional<Link>& link) noexcept {
    if (!link) return;
    if (const auto owner = prepend_label(link->label, zone_.apex())) {
        reply_.add(Section::authority, link->rrset.view(reply_.keep(*owner)));
    }
}

void DenialProver::add_wildcard_nsec3(NameView encloser) noexcept {
    if (const auto wildcard = wildcard_under(encloser)) add_nsec3(find_nsec3(*wildcard));
}

// Returns the closest provable encloser. With opt-out that may be above the closest one, as insecure
// delegations, and the empty non-terminals that lead only to them, need not be in the chain.
KeyedName DenialProver::add_encloser_proof(const KeyedName& name, KeyedName encloser) noexcept {
    auto link = find_nsec3(encloser.name);
    while (link && !link->matches && !encloser.key.empty()) {
        encloser = encloser.parent();
        link = find_nsec3(encloser.name);
    }
    add_nsec3(link);
    if (encloser.key.size() < name.key.size()) add_nsec3(find_nsec3(name.next_closer(encloser).name));
    return encloser;
}

OrCause<> note_signing(trie::View names, ZoneContent::Summary& summary) {
    // Readers hash names with these as they answer. RFC 5155 section 10.3 allows no more with any key.
    constexpr std::uint16_t max_nsec3_iterations = 2500;

    const trie::Chain apex = names.find({});
    summary.is_signed = !find_rrset(apex, RrType::soa)->signatures.empty();
    summary.denial = find_rrset(apex, RrType::nsec) ? ZoneContent::Denial::nsec : ZoneContent::Denial::none;

    const auto parameters = nsec3_parameters(apex);
    if (!parameters || names.below(ZoneContent::hashed_prefix).empty()) return {};
    if (parameters->iterations() > max_nsec3_iterations) {
        return std::unexpected(fmt::format("NSEC3PARAM asks for {} iterations, and the limit is {}",
                                           parameters->iterations(), max_nsec3_iterations));
    }
    summary.denial = ZoneContent::Denial::nsec3;
    return {};
}

}  // namespace graftd::dns
