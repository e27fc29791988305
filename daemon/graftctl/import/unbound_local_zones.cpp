// Unbound's local-zone and local-data. Data becomes local records, and what a zone does with its other names
// becomes a rule of a list.
#include <fmt/core.h>

#include <algorithm>

#include "daemon/graftctl/import/networks.hpp"
#include "daemon/graftctl/import/translation.hpp"
#include "dns/wire/reverse_name.hpp"
#include "dns/zone/built_in_zones.hpp"

namespace graftd::daemon::importer {
namespace {

constexpr std::uint32_t local_data_ttl = 3600;

struct ZoneType {
    enum class Data { served, ignored, redirected };

    std::string_view names;
    std::optional<BlockEffect> effect;  // on names without data; none if they are resolved
    Data data;
};

constexpr auto zone_types = std::to_array<ZoneType>({
    {"transparent inform typetransparent nodefault noview", std::nullopt, ZoneType::Data::served},
    {"always_transparent", std::nullopt, ZoneType::Data::ignored},
    {"static", BlockEffect::nxdomain, ZoneType::Data::served},
    {"refuse", BlockEffect::refuse, ZoneType::Data::served},
    {"deny inform_deny", BlockEffect::drop, ZoneType::Data::served},
    {"redirect inform_redirect", BlockEffect::no_data, ZoneType::Data::redirected},
    {"always_nxdomain", BlockEffect::nxdomain, ZoneType::Data::ignored},
    {"always_null", BlockEffect::null, ZoneType::Data::ignored},
    {"always_refuse", BlockEffect::refuse, ZoneType::Data::ignored},
    {"always_nodata", BlockEffect::no_data, ZoneType::Data::ignored},
    {"always_deny", BlockEffect::drop, ZoneType::Data::ignored},
});

struct LocalZone {
    const Directive* directive;
    const ZoneType* type;
    bool is_sinkhole = false;
    std::set<Domain> owners{};  // of its local records

    [[nodiscard]] const std::string& type_name() const { return directive->values.back(); }
};

// "192.0.2.1 [TTL] NAME" as a record's text.
dns::OrCause<std::string> pointer_text(const Directive& directive) {
    const std::string_view text = trimmed(directive.values.front());
    const std::string_view first = text.substr(0, text.find_first_of(blanks));
    const auto address = dns::IpAddress::parse(first);
    const std::size_t last_blank = text.find_last_of(blanks);
    if (!address || last_blank == std::string_view::npos) return is_no(text, "address with a name");
    return fmt::format("{}{} PTR{}", to_text(dns::reverse_name(*address)),
                       text.substr(first.size(), last_blank - first.size()), text.substr(last_blank));
}

std::optional<dns::IpAddress> address_in(const dns::Record& record) {
    if (record.type != dns::RrType::a && record.type != dns::RrType::aaaa) return std::nullopt;
    return dns::IpAddress{record.rdata};
}

bool is_built_in(const Domain& domain) {
    return dns::is_built_in_apex(dns::Name::parse(domain.text()).value());
}

class LocalZones {
public:
    explicit LocalZones(Translation& to) : to_{to} {}

    void carry() {
        to_.for_each("local-zone", std::bind_front(&LocalZones::add_zone, this));
        for (const Directive* directive : to_.given.all("local-data")) {
            const auto record = dns::parse_record(directive->value(), {}, local_data_ttl);
            if (const auto address = record ? address_in(*record) : std::nullopt)
                census_.count(*directive, *address);
        }
        to_.for_each("local-data", [this](const Directive& each) { return add_data(each, each.value()); });
        to_.for_each("local-data-ptr", [this](const Directive& each) -> dns::OrCause<> {
            const auto text = pointer_text(each);
            return text ? add_data(each, *text) : std::unexpected(text.error());
        });
        for (const auto& [apex, zone] : zones_)
            to_.report.lose_if_failed(*zone.directive, finish_zone(apex, zone));
        if (to_.given.is_yes("unblock-lan-zones")) unblock_lan_zones();
    }

private:
    dns::OrCause<> add_zone(const Directive& directive) {
        const std::string& name = directive.values.back();
        const auto apex = Domain::parse(directive.values.front());
        if (!apex) return std::unexpected(apex.error());
        if (name == "block_a")
            return std::unexpected("types are not filtered by domain; filter.types does so for all names");
        const auto* const type = std::ranges::find_if(
            zone_types, [&](const ZoneType& each) { return is_among(name, each.names); });
        if (type == zone_types.end()) return is_no(name, "type of zone that graftd knows");
        if (name.starts_with("inform") && informing_.insert(directive.file).second)
            to_.report.warn(
                directive,
                "queries for this file's inform zones get no line of their own in the log; set log.queries");
        if (name == "nodefault") {
            lift_default(*apex, directive);
        } else {
            zones_.try_emplace(*apex, LocalZone{&directive, type});
        }
        return {};
    }

    dns::OrCause<> add_data(const Directive& directive, const std::string& text) {
        const auto record = dns::parse_record(text, {}, local_data_ttl);
        if (!record) return std::unexpected(record.error() + "; correct it and import again");
        if (record->owner.is_wildcard())
            return std::unexpected(
                "to Unbound the * is a plain label; if a wildcard was meant, put it in local.records");
        const auto owner = Domain::parse(to_text(record->owner));
        const auto* const found = closest(zones_, owner.value_or(enclosing_domain(record->owner)));
        LocalZone* const zone = found == nullptr ? nullptr : &zones_.at(found->first);
        const ZoneType::Data use = zone == nullptr ? ZoneType::Data::served : zone->type->data;
        if (use == ZoneType::Data::ignored) return {};
        const bool is_redirected = use == ZoneType::Data::redirected;
        if (is_redirected && owner != found->first)
            return std::unexpected("a redirect zone has data only at its top; put it in local.records");

        if (const auto address = address_in(*record);
            owner && address && census_.blocks(directive, *address, to_.report)) {
            if (is_redirected) zone->is_sinkhole = true;
            return to_.blocking.add({*owner, BlockEffect::null, BlockScope::name, &directive, true});
        }
        if (zone != nullptr && owner) zone->owners.insert(*owner);
        has_lone_name_ = has_lone_name_ || record->owner.label_count() == 1;
        if (is_redirected) {
            to_.blocking.note_wildcard(*owner);
            if (auto added = to_.records.add(owner->wildcard(), record->ttl, record_data(*record));
                !added || owner->is_root())
                return added;
        }
        return to_.records.add(to_text(record->owner), record->ttl, record_data(*record));
    }

    // A service's name may have spaces and the like in its first labels.
    static Domain enclosing_domain(dns::NameView name) {
        while (!Domain::parse(to_text(name))) name = name.parent();
        return Domain::parse(to_text(name)).value();
    }

    dns::OrCause<> finish_zone(const Domain& apex, const LocalZone& zone) {
        if (!zone.type->effect) return open_zone(apex, zone);
        if (zone.type->data == ZoneType::Data::redirected && !zone.owners.empty()) return {};
        if (zone.type_name() == "static" && !zone.owners.empty()) {
            if (zone.owners != std::set{apex} && can_be_local_domain(apex)) {
                to_.draft.set("local.domain", apex.text(),
                              zone.directive->origin() + " Other names in it are NXDOMAIN.");
                return {};
            }
            add_empty_non_terminals(apex, zone);
        }
        const BlockEffect effect = zone.is_sinkhole ? BlockEffect::null : *zone.type->effect;
        return to_.blocking.add({apex, effect, BlockScope::tree, zone.directive, true});
    }

    dns::OrCause<> open_zone(const Domain& apex, const LocalZone& zone) {
        if (!apex.is_root()) to_.blocking.exempt(apex, *zone.directive);
        lift_default(apex, *zone.directive);
        if (zone.type_name() != "typetransparent" || zone.owners.empty()) return {};
        return std::unexpected(
            "a local name has no data for the types that it lacks; add those to local.records");
    }

    // A route of its own is what takes a name out of a built-in zone.
    void lift_default(const Domain& domain, const Directive& directive) {
        Domain apex = domain;
        while (!apex.is_root() && !is_built_in(apex)) apex = apex.parent();
        if (apex.is_root() || (apex != domain && directive.values.back() == "nodefault")) return;
        to_.routes.copy(domain, domain,
                        directive.origin() + " It is asked upstream, in place of the built-in zone.");
    }

    // local.domain also completes lone names, and gives way to routes but not to lists.
    [[nodiscard]] bool can_be_local_domain(const Domain& apex) const {
        const auto is_inside = [&](const auto& each) { return each.first.is_within(apex); };
        return to_.draft.find("local.domain") == nullptr && !apex.is_root() && !has_lone_name_ &&
               !apex.text().ends_with("in-addr.arpa") && !apex.text().ends_with("ip6.arpa") &&
               std::ranges::none_of(to_.routes.all(), is_inside) &&
               std::ranges::count_if(zones_, is_inside) == 1;
    }

    // NXDOMAIN for these would deny the names below them too (RFC 8020).
    void add_empty_non_terminals(const Domain& apex, const LocalZone& zone) {
        std::set<Domain> empty;
        for (Domain name : zone.owners) {
            while (name != apex) empty.insert(name = name.parent());
        }
        for (const Domain& name : empty) {
            if (name.is_root() || zone.owners.contains(name)) continue;
            to_.report.lose_if_failed(*zone.directive, to_.blocking.add({name, BlockEffect::no_data,
                                                                         BlockScope::name, zone.directive}));
        }
    }

    // graftd's built-in zones go off together, so those that Unbound keeps are put back.
    void unblock_lan_zones() {
        const Directive& directive = *to_.given.last("unblock-lan-zones");
        to_.draft.set("resolver.special-use-zones", false, directive.origin());
        to_.records.add_localhost();
        for (const std::string_view name : {"invalid", "test", "onion", "home.arpa", "127.in-addr.arpa"}) {
            const Domain apex = Domain::parse(name).value();
            if (zones_.contains(apex) || to_.routes.all().contains(apex)) continue;
            to_.report.lose_if_failed(directive, to_.blocking.add({apex, BlockEffect::nxdomain}));
        }
    }

    Translation& to_;
    std::map<Domain, LocalZone> zones_;
    SinkholeCensus census_;
    std::set<const SourceFile*> informing_;
    bool has_lone_name_ = false;
};

}  // namespace

void carry_unbound_local_zones(Translation& to) {
    LocalZones{to}.carry();
}

}  // namespace graftd::daemon::importer
