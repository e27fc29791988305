#include "dns/zone/zone.hpp"

#include <algorithm>

#include "dns/zone/denial.hpp"
#include "dns/zone/zone_index.hpp"

namespace graftd::dns {
namespace {

using Outcome = ZoneOutcome::Kind;

// Answers for one name at a time. An alias is added and reported as leaving the zone: whether it really
// does is for the caller to find.
class ZoneLookup {
public:
    ZoneLookup(const ZoneContent& zone, RrType type, AnswerOptions options, Reply& reply) noexcept
        : zone_{zone},
          type_{type},
          options_{options},
          reply_{reply},
          prover_{zone, options.dnssec_ok, reply} {}

    ZoneOutcome respond(const KeyedName& name) noexcept {
        const Location found = locate(zone_, name.key);
        const KeyedName reached = name.ancestor(found.key.size());
        // DS is the parent's own data at a cut (RFC 4035 section 3.1.4.1).
        const bool wants_parent_side = type_ == RrType::ds && found.key.size() == name.key.size();
        if (found.kind == Location::Kind::cut && !wants_parent_side) {
            if (!options_.recursive) add_referral(reached, found.chain);
            return {Outcome::delegated, name.name, reached.name};
        }

        if (reply_.section(Section::answer).empty()) reply_.authoritative = true;
        if (found.kind == Location::Kind::dname) return substitute(name.name, reached.name, found.chain);
        if (found.kind == Location::Kind::absent) return respond_from_wildcard(name, reached);

        if (const auto outcome = add_data(name.name, found.chain)) return *outcome;
        add_negative(Rcode::noerror);
        prover_.no_data(name);
        return {Outcome::answered, name.name};
    }

private:
    // RFC 4592 section 3.3.1. A wildcard that is an empty non-terminal matches too, and has no data.
    ZoneOutcome respond_from_wildcard(const KeyedName& name, const KeyedName& encloser) noexcept {
        const trie::View wildcard = zone_.names().below(wildcard_key(encloser.key));
        if (wildcard.empty()) {
            add_negative(Rcode::nxdomain);
            prover_.no_name(name, encloser);
        } else if (const auto outcome = add_data(name.name, wildcard.find({}))) {
            prover_.wildcard_answer(name, encloser);
            return *outcome;
        } else {
            add_negative(Rcode::noerror);
            prover_.wildcard_no_data(name, encloser);
        }
        return {Outcome::answered, name.name};
    }

    // Gives nothing if the name has neither the type nor an alias.
    std::optional<ZoneOutcome> add_data(NameView name, trie::Chain chain) noexcept {
        if (add_wanted(name, chain)) return ZoneOutcome{Outcome::answered, name};
        // These two may stand beside a CNAME, so it does not stand in for them (RFC 4035 section 2.5).
        if (type_ == RrType::nsec || type_ == RrType::rrsig) return std::nullopt;
        if (const auto cname = find_rrset(chain, RrType::cname)) return add_alias(cname->view(name));
        return std::nullopt;
    }

    bool add_wanted(NameView name, trie::Chain chain) noexcept {
        if (type_ == RrType::rrsig) return add_signatures(name, chain);
        const auto rrset = type_ == RrType::any ? first_rrset(chain) : find_rrset(chain, type_);
        if (!rrset) return false;
        reply_.add(Section::answer, rrset->view(name));
        if (type_ == RrType::ns && !options_.recursive) add_addresses(rrset->view(name));
        return true;
    }

    // One RRset is answer enough to ANY (RFC 8482 section 4.1). NSEC would say nothing of use.
    static std::optional<RRsetBlock> first_rrset(trie::Chain chain) noexcept {
        for (const trie::Leaf& leaf : chain) {
            const RRsetBlock block = RRsetBlock::read(leaf);
            if (!block.records.empty() && block.type != RrType::nsec) return block;
        }
        return find_rrset(chain, RrType::nsec);
    }

    bool add_signatures(NameView name, trie::Chain chain) noexcept {
        bool added = false;
        for (const trie::Leaf& leaf : chain) {
            const RRsetBlock block = RRsetBlock::read(leaf);
            if (block.signatures.empty()) continue;
            reply_.add(Section::answer, {name, RrType::rrsig, block.signature_ttl, block.signatures, {}});
            added = true;
        }
        return added;
    }

    [[nodiscard]] bool may_follow(NameView alias) const noexcept {
        const auto aliases =
            std::ranges::count(reply_.section(Section::answer), RrType::cname, &RRsetView::type);
        return std::cmp_less(aliases, max_alias_chain) && !reply_.has(Section::answer, alias, RrType::cname);
    }

    [[nodiscard]] ZoneOutcome stop_following(NameView alias) const noexcept {
        return {options_.recursive ? Outcome::alias_loop : Outcome::answered, alias};
    }

    ZoneOutcome add_alias(const RRsetView& cname) noexcept {
        if (!may_follow(cname.owner)) return stop_following(cname.owner);
        reply_.add(Section::answer, cname);
        if (type_ == RrType::cname || type_ == RrType::any) return {Outcome::answered, cname.owner};
        return {Outcome::left_zone, cname.target()};
    }

    // RFC 6672 section 3.2.
    ZoneOutcome substitute(NameView name, NameView owner, trie::Chain chain) noexcept {
        if (!may_follow(name)) return stop_following(name);
        const RRsetView dname = find_rrset(chain, RrType::dname)->view(owner);
        reply_.add(Section::answer, dname);

        const auto target = replace_suffix(name, owner, dname.target());
        if (!target) {
            reply_.rcode = Rcode::yxdomain;
            return {Outcome::answered, name};
        }
        const RdataList record = reply_.keep_record(target->wire());
        if (record.empty()) return stop_following(name);  // the reply is full, and has said so
        return add_alias({name, RrType::cname, dname.ttl, record, {}});
    }

    // RFC 2308 section 3.
    void add_negative(Rcode rcode) noexcept {
        RRsetView soa = zone_.soa().view(zone_.apex());
        soa.ttl = std::min(soa.ttl, SoaView{soa.records.front()}.minimum());
        reply_.rcode = rcode;
        reply_.add(Section::authority, soa);
    }

    // RFC 4035 section 3.1.4.
    void add_referral(const KeyedName& cut, trie::Chain chain) noexcept {
        RRsetView servers = find_rrset(chain, RrType::ns)->view(cut.name);
        servers.signatures = {};
        reply_.add(Section::authority, servers);
        if (const auto ds = find_rrset(chain, RrType::ds); !ds) {
            prover_.no_data(cut);
        } else if (options_.dnssec_ok) {
            reply_.add(Section::authority, ds->view(cut.name));
        }
        add_addresses(servers);
    }

    // Those that a client cannot do without come first (RFC 9471), should there be no room for all.
    void add_addresses(const RRsetView& servers) noexcept {
        for (const bool in_domain : {true, false}) {
            for (const Bytes rdata : servers.records) {
                const NameView server{rdata};
                if (server.is_within(servers.owner) == in_domain) add_addresses_of(server);
            }
        }
    }

    void add_addresses_of(NameView server) noexcept {
        if (!server.is_within(zone_.apex())) return;
        const NameKey key{server};
        const Location found = locate(zone_, zone_.relative_key(key));
        const bool is_glue = found.kind == Location::Kind::cut;
        if (!is_glue && found.kind != Location::Kind::node) return;

        const trie::Chain chain = is_glue ? zone_.names().find(zone_.relative_key(key)) : found.chain;
        for (const RrType type : {RrType::a, RrType::aaaa}) {
            auto addresses = find_rrset(chain, type);
            if (!addresses) continue;
            if (is_glue) addresses->signatures = {};
            reply_.add(Section::additional, addresses->view(server));
        }
    }

    const ZoneContent& zone_;
    RrType type_;
    AnswerOptions options_;
    Reply& reply_;
    DenialProver prover_;
};

// A built-in zone knows nothing of what is installed below it. Where there is another cut between the two,
// the parent's referral leads to whoever has the DS.
bool speaks_for_children(const ZoneContent& zone) noexcept {
    return !zone.is_built_in() && zone.outage() == Outage::none;
}

}  // namespace

std::optional<Zone> Zone::find(trie::View zones, const NameKey& key, RrType type) noexcept {
    const auto zone = deepest_zone(zones, key.bytes());
    if (!zone) return std::nullopt;

    if (type == RrType::ds && key.size() > 0 && zone->relative_key(key).empty()) {
        const auto parent = deepest_zone(zones, key.bytes().first(key.size() - 1));
        if (parent && speaks_for_children(*parent)) return Zone{zones, *parent};
    }
    return Zone{zones, *zone};
}

ZoneOutcome Zone::answer(NameView name, const NameKey& key, RrType type, AnswerOptions options,
                         Reply& reply) const noexcept {
    if (const Outage outage = content_.outage(); outage != Outage::none) [[unlikely]] {
        reply.fail(Rcode::servfail, outage == Outage::not_transferred ? Ede::not_ready : Ede::invalid_data,
                   {"the local zone ", to_text(outage)});
        return {Outcome::answered, name};
    }
    ZoneLookup lookup{content_, type, options, reply};
    ZoneOutcome outcome = lookup.respond({name, content_.relative_key(key)});
    while (outcome.kind == Outcome::left_zone && outcome.name.is_within(apex())) {
        // The index only says whose the target is. It may show a newer version of this zone, so the answer
        // goes on from content_.
        const NameKey target{outcome.name};
        const auto holder = find(zones_, target, type);
        if (holder && holder->apex().size() > apex().size()) break;
        if (holder && type == RrType::ds && outcome.name == apex() && holder->apex() != apex()) break;
        outcome = lookup.respond({outcome.name, content_.relative_key(target)});
    }
    return outcome;
}

}  // namespace graftd::dns
