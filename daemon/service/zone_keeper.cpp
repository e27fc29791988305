#include "daemon/service/zone_keeper.hpp"

#include "daemon/system/log.hpp"
#include "dns/zone/zone_file.hpp"

namespace graftd::daemon {

std::expected<LoadedZone, dns::TextError> ZoneKeeper::load(const Builder& build) {
    return loader_.call([&]() -> std::expected<LoadedZone, dns::TextError> {
        auto built = build(shared_.zones.group());
        if (!built) return std::unexpected(std::move(built.error()));

        LoadedZone loaded{built->zone.summary(), std::move(built->warnings)};
        const auto old = writer_.call([&] { return shared_.install_zone(std::move(built->zone)); });
        loaded.replaced = old.has_value();

        for (const dns::TextError& warning : loaded.warnings) log::warning("{}", to_text(warning));
        log::info("zone {} {}: serial {}, {} records", to_text(loaded.summary.apex),
                  old ? "replaced" : "loaded", loaded.summary.serial, loaded.summary.record_count);
        return loaded;
    });
}

std::optional<dns::ZoneSummary> ZoneKeeper::remove(dns::NameView apex) {
    return loader_.call([&]() -> std::optional<dns::ZoneSummary> {
        const auto old = writer_.call([&] { return shared_.remove_zone(apex); });
        if (!old) return std::nullopt;
        log::info("zone {} removed", to_text(apex));
        return old->summary();
    });
}

std::optional<dns::ZoneSnapshot> ZoneKeeper::snapshot(dns::NameView apex) {
    return loader_.call([&] { return shared_.zones.snapshot(apex); });
}

ZoneKeeper::Built read_configured_zone(const config::ZoneSettings& zone, const trie::Group& group) {
    return dns::read_zone_file(zone.name, group, zone.file.string());
}

}  // namespace graftd::daemon
