#include "daemon/data/zone_kind.hpp"

#include <fmt/core.h>

#include "dns/zone/built_in_zones.hpp"
#include "dns/zone/stored_zone.hpp"
#include "dns/zone/zone_file.hpp"

namespace graftd::daemon {
namespace {

// Stands where a message would name a file. In place of a line it gives the number of the record.
constexpr std::string_view transfer_source = "transfer";

ZoneKind::Summary summarise(const dns::ZoneContent& zone) {
    const dns::Bytes soa = zone.soa().records.front();
    return {zone.summary(), {soa.begin(), soa.end()}};
}

Warnings as_warnings(std::span<const dns::TextError> errors) {
    Warnings warnings;
    for (const dns::TextError& error : errors) warnings.push_back(to_text(error));
    return warnings;
}

}  // namespace

dns::OrCause<> ZoneKind::Transfer::add(const dns::RecordView& record) {
    const auto added = builder_.add(record, {transfer_source, ++count_});
    if (!added) return std::unexpected(to_text(added.error()));
    return {};
}

ParseResult<dns::StagedZone> ZoneKind::Transfer::finish() && {
    return parsed(std::move(builder_).finish(transfer_source));
}

std::string ZoneKind::name_of(const Settings& settings) {
    return dns::archive_name(settings.name);
}

ParseResult<dns::StagedZone> ZoneKind::read_file(const Settings& settings, const trie::Group& group,
                                                 dns::Fingerprint& fingerprint) {
    const auto watch = [&](auto input) {
        if (input) input->read = fingerprint.watch(input->name, std::move(input->read));
        return input;
    };
    auto input = watch(dns::open_input(settings.file.string()));
    if (!input) return std::unexpected(std::move(input.error()));
    const auto open_include = [&](const std::string& path, const std::string& including_file) {
        return watch(dns::open_included_file(path, including_file));
    };
    return parsed(dns::read_zone(settings.name, group, std::move(*input), open_include));
}

std::vector<std::string> ZoneKind::included_files(const dns::Fingerprint& seen) {
    std::vector<std::string> paths;
    for (std::size_t index = 1; index < seen.files.size(); ++index) paths.push_back(seen.files[index].path);
    return paths;
}

ParseResult<dns::StagedZone> ZoneKind::parsed(std::expected<dns::BuiltZone, dns::TextError> built) {
    if (!built) return std::unexpected(std::move(built.error()));
    return Parsed<Staged>{std::move(built->zone), as_warnings(built->warnings)};
}

ZoneKind::Summary ZoneKind::summary_of(const Staged& zone) {
    return summarise(zone.content());
}

std::string ZoneKind::describe(const Summary& zone) {
    return fmt::format("serial {}, {} records", zone.serial, zone.record_count);
}

Changed<ZoneKind::Summary> ZoneKind::report(const Edit& edit) {
    const Edit::Report& report = edit.report();
    return {summarise(edit.content()), as_warnings(report.warnings), true, report.difference.added,
            report.difference.deleted};
}

std::optional<ZoneKind::Summary> ZoneKind::served() const {
    const rcu::ReadGuard guard;
    const auto zone = zones_.content(guard, apex_);
    if (!zone || zone->is_built_in() || zone->outage() != dns::Outage::none) return std::nullopt;
    return summarise(*zone);
}

std::string ZoneKind::why_absent() const {
    const auto zone = zones_.summary(apex_);
    if (!zone || !zone->built_in) return "there is no zone " + to_text(apex_);
    const bool is_optional = apex_.view() != dns::resolver_arpa();
    return fmt::format("{} is built in: load a zone over it{}", to_text(apex_),
                       is_optional ? ", or turn resolver.special-use-zones off" : "");
}

dns::Stored<dns::Part> ZoneKind::store(dns::Archive& archive, const Staged& zone) {
    return dns::store_zone(archive, zone.apex(), dns::KeyWalk{zone.content().names()});
}

dns::Stored<dns::Part> ZoneKind::store_served(dns::Archive& archive) const {
    // The apex as the zone spells it.
    return dns::store_zone(archive, served().value().apex, zones_.names(apex_));
}

dns::Stored<dns::Part> ZoneKind::store_edit(dns::Archive& archive, const Edit& edit) {
    return dns::store_change(archive, edit.report().names);
}

dns::Stored<dns::StagedZone> ZoneKind::restore(const dns::Archive& archive, const dns::Version& version,
                                               const Settings* /*secondary*/) const {
    return dns::restore_zone(archive, version, zones_.group());
}

// Without its copy of the root, a resolver goes back to the root servers (RFC 8806 section 3).
std::optional<dns::StagedZone> ZoneKind::stand_in(dns::Outage outage) const {
    if (apex_.is_root()) return std::nullopt;
    return dns::make_outage_zone(apex_, outage, zones_.group());
}

std::expected<dns::ZoneEdit, dns::TextError> ZoneKind::prepare(const dns::ZoneChange& change) {
    return Edit::prepare(zones_, apex_, change);
}

std::optional<dns::StagedZone> ZoneKind::swap(std::optional<Staged> zone) {
    return zone ? shared_.install_zone(std::move(*zone), view_) : shared_.remove_zone(apex_, view_);
}

}  // namespace graftd::daemon
