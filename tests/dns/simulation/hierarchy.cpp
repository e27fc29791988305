#include "tests/dns/simulation/hierarchy.hpp"

#include <algorithm>
#include <numeric>

#include "tests/dns/simulation/zone_keys.hpp"

namespace graftd::dns::simulation {
namespace {

constexpr std::uint8_t private_algorithm = 253;
constexpr std::size_t ds_algorithm_offset = 2;

Trust trust_in(const ModelZone& zone) {
    if (zone.plan.is_anchored) return Trust::secure;
    if (zone.parent == nullptr) return Trust::insecure;
    if (zone.parent->trust != Trust::secure) return zone.parent->trust;
    if (!zone.is_signed()) return Trust::insecure;
    if (zone.plan.link == ZonePlan::Link::wrong_ds) return Trust::bogus;
    return zone.plan.link == ZonePlan::Link::ds ? Trust::secure : Trust::insecure;
}

// The data differs by owner and by version, so that a mix-up shows.
Buffer made_up_rdata(const RecordPlan& record, unsigned index, std::uint8_t version) {
    const std::uint8_t mark =
        std::accumulate(record.owner.wire().begin(), record.owner.wire().end(), std::uint8_t{},
                        [](std::uint8_t sum, std::uint8_t byte) { return sum * 31 + byte; });
    const auto high = static_cast<std::uint8_t>(version << 4 | index >> 8);
    const auto low = static_cast<std::uint8_t>(index);
    switch (record.type) {
        case RrType::a: return {10, mark, high, low};
        case RrType::aaaa: return {0xfd, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, mark, high, low};
        case RrType::txt: return {3, mark, high, low};
        case RrType::https: return {static_cast<std::uint8_t>(version + 1), mark, 0};
        default: return {record.target.wire().begin(), record.target.wire().end()};
    }
}

RRset made_up_rrset(const RecordPlan& record, std::uint8_t version) {
    RRset rrset{record.owner, record.type, version == 0 ? record.ttl : record.later_ttl};
    for (unsigned index = 0; index < record.count; ++index)
        append_rdata(rrset.packed_records, made_up_rdata(record, index, version));
    return rrset;
}

RRset name_servers(const ZonePlan& zone) {
    RRset rrset{zone.apex, RrType::ns, zone.delegation_ttl};
    for (const NameServer& server : zone.servers)
        append_rdata(rrset.packed_records, host_name(server).wire());
    return rrset;
}

Match match_at(const Node& node, RrType type, NameView encloser, bool is_wildcard) {
    Match match{Match::Kind::data, &node, node.find(type), encloser, is_wildcard};
    if (match.source != nullptr) return match;
    match.source = node.find(RrType::cname);
    match.kind = match.source != nullptr ? Match::Kind::alias : Match::Kind::no_data;
    return match;
}

}  // namespace

Published* Node::find(RrType type) const noexcept {
    const auto found =
        std::ranges::find(rrsets, type, [](const Published* each) { return each->rrset.type; });
    return found == rrsets.end() ? nullptr : *found;
}

RRset Match::records_for(NameView name) const {
    RRset rrset = source->rrset;
    if (rrset.type == RrType::dname) {
        return rrset_of(name, RrType::cname, rrset.ttl,
                        replace_suffix(name, rrset.owner, rrset.target()).value().wire());
    }
    rrset.owner = name;
    return rrset;
}

Match ZoneVersion::match(NameView name, RrType type) const {
    auto reached = nodes.begin();
    for (std::size_t labels = reached->first.label_count(); labels < name.label_count(); ++labels) {
        const auto& [owner, node] = *reached;
        if (node.child != nullptr) return {Match::Kind::referral, &node};
        if (Published* const dname = node.find(RrType::dname))
            return {Match::Kind::alias, &node, dname, owner};
        reached = nodes.find(name.suffix(labels + 1));
        if (reached != nodes.end()) continue;

        const auto wildcard = nodes.find(wildcard_under(owner).value());
        if (wildcard == nodes.end()) return {.encloser = owner};
        return match_at(wildcard->second, type, owner, true);
    }
    if (reached->second.child != nullptr && type != RrType::ds)
        return {Match::Kind::referral, &reached->second};
    return match_at(reached->second, type, reached->first, false);
}

bool ModelZone::is_served_by(ServerId server) const noexcept {
    return std::ranges::find(plan.servers, server, &NameServer::server) != plan.servers.end();
}

bool ModelZone::has_glue_for(const NameServer& server) const noexcept {
    if (parent == nullptr || server.home.is_within(plan.apex)) return true;
    return server.has_glue && server.home.is_within(parent->plan.apex);
}

NameView holder_of(const Question& question) noexcept {
    return question.type == RrType::ds ? question.name.parent() : question.name.view();
}

RRset rrset_of(NameView owner, RrType type, std::uint32_t ttl, Bytes rdata) {
    RRset rrset{owner, type, ttl};
    append_rdata(rrset.packed_records, rdata);
    return rrset;
}

Hierarchy::Hierarchy(const Scenario& scenario) : scenario_{scenario} {
    for (const ZonePlan& plan : scenario.zones) {
        ModelZone* const parent =
            zones_.empty() || plan.is_private ? nullptr : &zone_of({plan.apex, RrType::ds});
        ModelZone& zone = zones_.emplace_back(ModelZone{plan, parent});
        zone.trust = trust_in(zone);
        zone.versions.resize(plan.changes_at == forever ? 1 : 2);
        add_apex(zone);
        if (parent != nullptr) add_delegation(zone);
        for (const RecordPlan& record : plan.records) add_record(zone, record);
    }
    for (const ZonePlan& plan : scenario.zones) {
        for (const NameServer& server : plan.servers) {
            ModelZone& home = zone_of({server.home, RrType::a});
            if (home.versions.front().nodes.contains(host_name(server))) continue;
            for (RRset& rrset : addresses_of(server, home.plan.delegation_ttl))
                publish(home.versions, std::move(rrset));
        }
    }
}

ModelZone& Hierarchy::zone_of(const Question& question) {
    return *std::find_if(zones_.rbegin(), zones_.rend(), [&](const ModelZone& zone) {
        return holder_of(question).is_within(zone.plan.apex);
    });
}

ModelZone* Hierarchy::zone_on(ServerId server, NameView name) {
    const auto found = std::find_if(zones_.rbegin(), zones_.rend(), [&](const ModelZone& zone) {
        return zone.is_served_by(server) && name.is_within(zone.plan.apex);
    });
    return found == zones_.rend() ? nullptr : &*found;
}

std::vector<RRset> Hierarchy::addresses_of(const NameServer& server, std::uint32_t ttl) const {
    std::vector<RRset> rrsets;
    for (const IpAddress& address : server_addresses(scenario_, server.server))
        rrsets.push_back(
            rrset_of(host_name(server), address.is_v4() ? RrType::a : RrType::aaaa, ttl, address.bytes()));
    return rrsets;
}

void Hierarchy::add_apex(ModelZone& zone) {
    const ZonePlan& plan = zone.plan;
    for (std::uint32_t serial = 0; ZoneVersion & version : zone.versions) {
        Buffer soa{0, 0};
        for (const std::uint32_t field : {++serial, 3600U, 600U, 86400U, plan.negative_ttl})
            append_u32(soa, field);
        publish({&version, 1}, rrset_of(plan.apex, RrType::soa, 3600, soa));
    }
    publish(zone.versions, plan.lists_dead_servers ? rrset_of(plan.apex, RrType::ns, plan.delegation_ttl,
                                                              under("gone", plan.apex).wire())
                                                   : name_servers(plan));
    if (zone.is_signed())
        publish(zone.versions,
                rrset_of(plan.apex, RrType::dnskey, plan.delegation_ttl, key_of(plan.apex).key.rdata()));
}

void Hierarchy::add_delegation(ModelZone& zone) {
    const ZonePlan& plan = zone.plan;
    publish(zone.parent->versions, name_servers(plan));
    for (ZoneVersion& version : zone.parent->versions) version.nodes.at(plan.apex).child = &zone;
    if (!zone.is_signed() || !zone.parent->is_signed() || plan.link == ZonePlan::Link::no_ds) return;

    Buffer ds = key_of(plan.apex).ds;
    if (plan.link == ZonePlan::Link::unsupported_ds) ds[ds_algorithm_offset] = private_algorithm;
    if (plan.link == ZonePlan::Link::wrong_ds) ds.back() ^= 1;
    publish(zone.parent->versions, rrset_of(plan.apex, RrType::ds, plan.delegation_ttl, ds));
}

void Hierarchy::add_record(ModelZone& zone, const RecordPlan& record) {
    using enum RecordPlan::Change;
    const std::span versions{zone.versions};
    if (record.change == none) publish(versions, made_up_rrset(record, 0));
    if (record.change == replaced || record.change == withdrawn)
        publish(versions.first(1), made_up_rrset(record, 0));
    if (record.change == replaced || record.change == created)
        publish(versions.last(1), made_up_rrset(record, 1));
}

void Hierarchy::publish(std::span<ZoneVersion> versions, RRset rrset) {
    Published& published = published_.emplace_back(Published{std::move(rrset)});
    for (ZoneVersion& version : versions) {
        version.nodes[published.rrset.owner].rrsets.push_back(&published);
        const NameView apex = version.nodes.begin()->first;
        for (NameView above = published.rrset.owner.parent(); above.is_below(apex); above = above.parent())
            version.nodes.try_emplace(above);
    }
}

}  // namespace graftd::dns::simulation
