#include "daemon/data/zone_keeper.hpp"

#include <algorithm>

#include "daemon/system/log.hpp"
#include "dns/zone/stored_zone.hpp"
#include "dns/zone/zone_file.hpp"

namespace graftd::daemon {
namespace {

using dns::Origin;
using Kind = ZoneRefusal::Kind;

ZoneKeeper::Built read_and_fingerprint(const config::ZoneSettings& zone, const trie::Group& group,
                                       dns::Fingerprint& fingerprint) {
    const auto watch = [&](auto input) {
        if (input) input->read = fingerprint.watch(input->name, std::move(input->read));
        return input;
    };
    auto input = watch(dns::open_input(zone.file.string()));
    if (!input) return std::unexpected(std::move(input.error()));
    return dns::read_zone(zone.name, group, std::move(*input),
                          [&](const std::string& path, const std::string& including_file) {
                              return watch(dns::open_included_file(path, including_file));
                          });
}

std::unexpected<ZoneRefusal> wrong_kind(const KeptZone& zone) {
    const std::string_view cause =
        zone.is_secondary() ? "is a secondary: change it at its primary" : "is not a secondary";
    return std::unexpected(
        ZoneRefusal{Kind::conflict, fmt::format("the zone {} {}", to_text(zone.apex()), cause)});
}

void note(std::optional<std::string> warning, std::vector<std::string>& warnings) {
    if (!warning) return;
    log::warning("{}", *warning);
    warnings.push_back(dns::printable(*warning));
}

}  // namespace

ZoneKeeper::ZoneKeeper(dns::Shared& shared, WriterThread& writer, LoopThread& loader,
                       const std::filesystem::path& state_folder)
    : shared_{shared}, writer_{writer}, loader_{loader}, shelf_{state_folder / "zones"} {}

Kept<void> ZoneKeeper::start(const config::Settings& settings) {
    const auto refuse = [](std::string_view cause) {
        return std::unexpected(ZoneRefusal{Kind::storage, dns::printable(cause)});
    };
    auto archives = dns::Archive::open_all(shelf_, [](const std::string& line) { log::error("{}", line); });
    if (!archives) return refuse(archives.error().text);
    for (dns::Archive& archive : *archives) {
        const auto apex = dns::Name::parse(archive.name());
        if (!apex)
            return refuse(fmt::format("{} holds {}, which is no zone", shelf_.string(), archive.name()));
        zones_.try_emplace(dns::archive_name(*apex), shared_, writer_, *apex, std::move(archive));
    }

    auto plan = make_plan(settings);
    if (!plan) return std::unexpected(std::move(plan.error()));
    carry_out(std::move(*plan));
    return {};
}

Kept<ZonePlan> ZoneKeeper::prepare(const config::Settings& settings) {
    return loader_.call([&] { return make_plan(settings); });
}

std::vector<std::string> ZoneKeeper::commit(ZonePlan plan) {
    return loader_.call([&] { return carry_out(std::move(plan)); });
}

Kept<ZonePlan> ZoneKeeper::make_plan(const config::Settings& settings) const {
    ZonePlan plan;
    plan.special_use_zones_ = settings.special_use_zones;
    for (const config::ZoneSettings& zone : settings.zones) {
        const std::string name = dns::archive_name(zone.name);
        ZonePlan::Entry& entry = plan.zones_[name] = {zone};
        if (zone.file.empty()) continue;

        const auto known = zones_.find(name);
        if (known != zones_.end() && known->second.manifest().configured.is_current(zone.file)) {
            entry.fingerprint = known->second.manifest().configured;
            continue;
        }
        auto built = read_and_fingerprint(zone, shared_.zones.group(), entry.fingerprint);
        if (!built) return faulty(std::move(built.error()));
        entry.built = std::move(*built);
    }
    return plan;
}

std::vector<std::string> ZoneKeeper::carry_out(ZonePlan plan) {
    writer_.call([&] { shared_.zones.serve_built_in(plan.special_use_zones_); });
    for (const auto& [name, entry] : plan.zones_) zone_named(entry.settings.name);

    std::vector<std::string> warnings;
    for (auto& [name, zone] : zones_) {
        if (const auto entry = plan.zones_.find(name); entry == plan.zones_.end()) {
            if (zone.is_secondary() || !zone.manifest().configured.empty()) note(zone.withdraw(), warnings);
        } else if (entry->second.settings.file.empty()) {
            note(zone.make_secondary(), warnings);
        } else {
            follow_file(zone, entry->second, warnings);
        }
        if (const auto restored = zone.restore(); !restored) {
            log::error("{}; the zone is not served", restored.error().text);
        }
        publish(zone);
    }
    // Only now, since at the start this is not the loader's thread. No answer waits for the copies.
    loader_.loop().post([this] {
        for (const auto& [name, zone] : zones_) save_later(zone);
    });
    return warnings;
}

void ZoneKeeper::follow_file(KeptZone& zone, ZonePlan::Entry& entry, std::vector<std::string>& warnings) {
    const std::string file = entry.settings.file.string();
    if (precedence(zone.manifest().configured, entry.fingerprint) == dns::Precedence::stored) {
        const auto restored = zone.restore();
        if (restored) {
            if (zone.manifest().current.origin != Origin::command) return;
            return note(fmt::format("zone {} stays as graftctl left it: {} has not changed since then",
                                    to_text(zone.apex()), file),
                        warnings);
        }
        log::error("{}; going back to {}", restored.error().text, file);
        entry.fingerprint = {};
        auto built = read_and_fingerprint(entry.settings, shared_.zones.group(), entry.fingerprint);
        if (!built) return note(to_text(built.error()), warnings);
        entry.built = std::move(*built);
    }
    for (const dns::TextError& warning : entry.built.value().warnings) note(to_text(warning), warnings);
    note(zone.take_file(std::move(entry.built->zone), std::move(entry.fingerprint)), warnings);
}

KeptZone& ZoneKeeper::zone_named(dns::NameView apex) {
    const std::string name = dns::archive_name(apex);
    return zones_.try_emplace(name, shared_, writer_, apex, dns::Archive{shelf_, name}).first->second;
}

// Runs `job` on the loader's thread, if the zone is of the kind that `asker` may change.
template <typename Job>
auto ZoneKeeper::change_zone(dns::NameView apex, Origin asker, Job job) {
    return loader_.call([&]() -> std::invoke_result_t<Job, KeptZone&> {
        const bool was_known = zones_.contains(dns::archive_name(apex));
        KeptZone& zone = zone_named(apex);
        auto outcome = zone.is_secondary() == (asker == Origin::transfer) ? job(zone) : wrong_kind(zone);
        publish(zone);
        save_later(zone);
        if (!outcome && !was_known) zones_.erase(dns::archive_name(apex));
        return outcome;
    });
}

void ZoneKeeper::publish(const KeptZone& zone) {
    const auto listing = zone.listing();
    const std::scoped_lock lock{listings_mutex_};
    listings_.erase(zone.apex());
    if (listing) listings_.emplace(zone.apex(), *listing);
}

void ZoneKeeper::save_later(const KeptZone& zone) {
    if (!zone.needs_saving()) return;
    loader_.loop().post([this, name = dns::archive_name(zone.apex())] {
        const auto saved = zones_.at(name).save();
        if (!saved)
            log::warning("{}; it is served all the same, and its next change tries again",
                         saved.error().text);
    });
}

Kept<ChangedZone> ZoneKeeper::load(dns::NameView apex, const Builder& build) {
    return change_zone(apex, Origin::command, [&](KeptZone& zone) -> Kept<ChangedZone> {
        auto built = build(shared_.zones.group());
        if (!built) return faulty(std::move(built.error()));
        return zone.replace(std::move(*built), Origin::command);
    });
}

Kept<ChangedZone> ZoneKeeper::update(dns::NameView apex, const dns::ZoneChange& change) {
    return change_zone(apex, Origin::command,
                       [&](KeptZone& zone) { return zone.change(change, Origin::command); });
}

Kept<ChangedZone> ZoneKeeper::rollback(dns::NameView apex) {
    return change_zone(apex, Origin::command, [](KeptZone& zone) { return zone.roll_back(); });
}

Kept<dns::ZoneSummary> ZoneKeeper::remove(dns::NameView apex) {
    return change_zone(apex, Origin::command, [](KeptZone& zone) { return zone.remove(); });
}

Kept<dns::ZoneSnapshot> ZoneKeeper::snapshot(dns::NameView apex) {
    return loader_.call([&]() -> Kept<dns::ZoneSnapshot> {
        const auto content = shared_.zones.content(apex);
        if (content && content->outage() == dns::Outage::none) return dns::ZoneSnapshot{*content};
        const auto zone = zones_.find(dns::archive_name(apex));
        return zone == zones_.end() ? no_such_zone(shared_.zones, apex) : zone->second.not_served();
    });
}

Kept<dns::ZoneDiff> ZoneKeeper::diff(dns::NameView apex, const Builder& build) {
    return loader_.call([&]() -> Kept<dns::ZoneDiff> {
        auto built = build(shared_.zones.group());
        if (!built) return faulty(std::move(built.error()));
        const auto zone = zones_.find(dns::archive_name(apex));
        return dns::diff_zones(zone == zones_.end() ? std::nullopt : zone->second.content(),
                               built->zone.content());
    });
}

std::vector<ListedZone> ZoneKeeper::list() const {
    std::vector<ListedZone> listed;
    for (const dns::ZoneSummary& zone : shared_.zones.list()) {
        if (zone.built_in) listed.push_back({zone});
    }
    {
        const std::scoped_lock lock{listings_mutex_};
        for (const auto& [apex, listing] : listings_) listed.push_back(listing);
    }
    std::ranges::sort(listed, [](const ListedZone& left, const ListedZone& right) {
        return left.summary.apex.view() < right.summary.apex.view();
    });
    return listed;
}

std::optional<SecondaryCopy> ZoneKeeper::copy_of(dns::NameView apex) {
    return loader_.call([&]() -> std::optional<SecondaryCopy> {
        const auto zone = zones_.find(dns::archive_name(apex));
        if (zone == zones_.end() || !zone->second.is_secondary() || !zone->second.content())
            return std::nullopt;
        const dns::Bytes soa = zone->second.content()->soa().records.front();
        return SecondaryCopy{dns::Buffer(soa.begin(), soa.end()), zone->second.confirmed_at()};
    });
}

Kept<ChangedZone> ZoneKeeper::install_copy(dns::BuiltZone built) {
    const dns::Name apex = built.zone.apex();
    return change_zone(apex, Origin::transfer,
                       [&](KeptZone& zone) { return zone.replace(std::move(built), Origin::transfer); });
}

Kept<ChangedZone> ZoneKeeper::change_copy(dns::NameView apex, const dns::ZoneChange& change) {
    return change_zone(apex, Origin::transfer,
                       [&](KeptZone& zone) { return zone.change(change, Origin::transfer); });
}

Kept<void> ZoneKeeper::confirm_copy(dns::NameView apex) {
    return change_zone(apex, Origin::transfer, [](KeptZone& zone) { return zone.confirm(); });
}

Kept<void> ZoneKeeper::expire_copy(dns::NameView apex) {
    return change_zone(apex, Origin::transfer, [](KeptZone& zone) {
        zone.expire();
        return Kept<void>{};
    });
}

ZoneKeeper::Built read_configured_zone(const config::ZoneSettings& zone, const trie::Group& group) {
    return dns::read_zone_file(zone.name, group, zone.file.string());
}

}  // namespace graftd::daemon
