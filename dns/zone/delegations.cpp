#include "dns/zone/delegations.hpp"

#include "dns/zone/location.hpp"
#include "trie/fractal/cursor.hpp"

namespace graftd::dns {
namespace {

std::uint64_t hash_on(std::uint64_t seed, Bytes bytes) noexcept {
    constexpr std::uint64_t odd_multiplier = 0x9e3779b97f4a7c15;
    const std::uint64_t product = (seed ^ std::hash<std::string_view>{}(as_text(bytes))) * odd_multiplier;
    return product ^ (product >> 32);
}

// A sum, so that the order of records does not count.
std::uint64_t rrset_digest(Bytes key, trie::Chain chain, RrType type) noexcept {
    const auto rrset = find_rrset(chain, type);
    if (!rrset) return 0;
    const std::uint64_t seed = hash_on(std::to_underlying(type), key);
    std::uint64_t digest = 0;
    for (const Bytes rdata : rrset->records) digest += hash_on(seed, rdata);
    return digest;
}

// Of whatever leads to the addresses of a server whose name is within the zone.
std::uint64_t server_digest(const ZoneContent& zone, NameView server) noexcept {
    const NameKey key{server};
    const Bytes relative = zone.relative_key(key);
    trie::Chain chain = zone.names().find(relative);
    if (chain.empty()) {
        const Location found = locate(zone, relative);
        if (found.kind == Location::Kind::absent) chain = zone.names().find(wildcard_key(found.key));
    }
    return rrset_digest(relative, chain, RrType::a) + rrset_digest(relative, chain, RrType::aaaa) +
           rrset_digest(relative, chain, RrType::cname);
}

std::uint64_t cut_digest(const ZoneContent& zone, Bytes key, trie::Chain chain) noexcept {
    std::uint64_t digest = rrset_digest(key, chain, RrType::ns) + rrset_digest(key, chain, RrType::ds);
    const RdataList servers = find_rrset(chain, RrType::ns)->records;
    for (const Bytes rdata : servers) {
        if (const NameView server{rdata}; server.is_within(zone.apex()))
            digest += server_digest(zone, server);
    }
    return digest;
}

std::uint64_t node_digest(Bytes key, trie::Chain chain) noexcept {
    std::uint64_t digest = 0;
    for (const trie::Leaf& leaf : chain) {
        const RrType type = RRsetBlock::read(leaf).type;
        if (type != RrType::nsec) digest += rrset_digest(key, chain, type);
    }
    return digest;
}

// Calls `visit(key, chain, is_cut)` for each name below the apex that no cut or DNAME occludes.
template <typename Visit>
void for_each_visible_name(const ZoneContent& zone, Visit visit) {
    if (find_rrset(zone.names().find({}), RrType::dname)) return;
    trie::Cursor cursor{zone.names()};
    constexpr std::array<std::uint8_t, 1> first_child{NameKey::terminator + 1};
    Buffer past_subtree;
    for (cursor.seek(trie::Relation::greater_equal, first_child); cursor;) {
        const bool is_cut = find_rrset(cursor.chain(), RrType::ns).has_value();
        visit(cursor.key(), cursor.chain(), is_cut);
        if (!is_cut && !find_rrset(cursor.chain(), RrType::dname)) {
            cursor.next();
            continue;
        }
        past_subtree.assign(cursor.key().begin(), cursor.key().end());
        ++past_subtree.back();
        cursor.seek(trie::Relation::greater_equal, past_subtree);
    }
}

}  // namespace

std::optional<Branch> delegation_over(const ZoneContent& zone, NameView name) noexcept {
    const NameKey key{name};
    const Location found = locate(zone, zone.relative_key(key));
    if (found.kind != Location::Kind::cut) return std::nullopt;
    return Branch{zone.owner_of(found.key), cut_digest(zone, found.key, found.chain)};
}

void for_each_delegation(const ZoneContent& zone, trie::FunctionRef<void(const Branch&)> visit) {
    for_each_visible_name(zone, [&](Bytes key, trie::Chain chain, bool is_cut) {
        if (is_cut) visit({zone.owner_of(key), cut_digest(zone, key, chain)});
    });
}

std::vector<Branch> top_branches(const ZoneContent& zone) {
    if (const std::uint64_t dname = rrset_digest({}, zone.names().find({}), RrType::dname); dname != 0)
        return {{zone.apex(), dname}};

    std::vector<Branch> branches;
    for_each_visible_name(zone, [&](Bytes key, trie::Chain chain, bool is_cut) {
        Name top = zone.owner_of(key.first(std::ranges::find(key, NameKey::terminator) - key.begin() + 1));
        if (top.view().is_wildcard()) top = zone.apex();
        if (branches.empty() || branches.back().top != top) branches.push_back({top});
        branches.back().digest += is_cut ? cut_digest(zone, key, chain) : node_digest(key, chain);
    });
    return branches;
}

}  // namespace graftd::dns
