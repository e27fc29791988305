#include "daemon/data/kept_zone.hpp"

#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"
#include "dns/transfer/schedule.hpp"
#include "dns/zone/stored_zone.hpp"

namespace graftd::daemon {
namespace {

using dns::Origin;
using dns::Outage;
using Kind = ZoneRefusal::Kind;

std::unexpected<ZoneRefusal> refuse(Kind kind, std::string_view text) {
    return std::unexpected(ZoneRefusal{kind, dns::printable(text)});
}

void log_zone(std::string_view what, const dns::ZoneSummary& zone) {
    log::info("zone {} {}: serial {}, {} records", to_text(zone.apex), what, zone.serial, zone.record_count);
}

}  // namespace

std::unexpected<ZoneRefusal> faulty(dns::TextError error) {
    return std::unexpected(ZoneRefusal{Kind::input, to_text(error), std::move(error)});
}

std::unexpected<ZoneRefusal> no_such_zone(const dns::Zones& zones, dns::NameView apex) {
    const auto zone = zones.content(apex);
    if (!zone || !zone->is_built_in()) return refuse(Kind::absent, "there is no zone " + to_text(apex));
    return refuse(
        Kind::absent,
        to_text(apex) + " is built in: load a zone over it, or turn resolver.special-use-zones off");
}

KeptZone::KeptZone(dns::Shared& shared, WriterThread& writer, dns::NameView apex, dns::Archive archive)
    : shared_{shared},
      writer_{writer},
      apex_{apex},
      archive_{std::move(archive)},
      is_secondary_{archive_.manifest().current.origin == Origin::transfer} {}

std::optional<dns::ZoneContent> KeptZone::content() const noexcept {
    const auto zone = shared_.zones.content(apex_);
    return zone && !zone->is_built_in() && zone->outage() == Outage::none ? zone : std::nullopt;
}

std::optional<ListedZone> KeptZone::listing() const {
    const auto zone = content();
    if (!zone && outage_ == Outage::none) return std::nullopt;
    const Origin origin = is_secondary_ ? Origin::transfer : manifest().current.origin;
    return ListedZone{zone ? zone->summary() : dns::ZoneSummary{.apex = apex_, .outage = outage_}, origin,
                      origin == Origin::command && !manifest().configured.empty()};
}

std::unexpected<ZoneRefusal> KeptZone::not_served() const {
    if (outage_ == Outage::none) return no_such_zone(shared_.zones, apex_);
    return refuse(Kind::conflict, fmt::format("the zone {} {}{}", to_text(apex_), to_text(outage_),
                                              is_secondary_ ? "" : ": load it again, or roll it back"));
}

std::unexpected<ZoneRefusal> KeptZone::not_stored(const dns::StoreError& error) const {
    return refuse(Kind::storage, fmt::format("the zone {} is unchanged: {}", to_text(apex_), error.text));
}

Kept<void> KeptZone::restore() {
    if (content() || outage_ != Outage::none || !manifest().current.exists()) return {};
    auto zone = read(manifest().current);
    if (!zone) {
        begin_outage(Outage::damaged);
        return std::unexpected(std::move(zone.error()));
    }
    const dns::HeldCopy copy{dns::SoaNumbers::of(zone->content().soa().records.front()), confirmed_at()};
    if (is_secondary_ && time_to_expiry(copy, shared_.clock.unix_time()) == dns::Seconds::zero()) {
        log::warning("the stored copy of the zone {} has expired", to_text(apex_));
        expire();
        return {};
    }
    serve(std::move(*zone));
    log_zone("loaded", content()->summary());
    return {};
}

bool KeptZone::holds_work_of_commands() const noexcept {
    return manifest().current.origin == Origin::command && outage_ == Outage::none;
}

std::optional<std::string> KeptZone::take_file(dns::StagedZone zone, dns::Fingerprint fingerprint) {
    std::optional<std::string> warning;
    if (holds_work_of_commands()) {
        warning = fmt::format(
            "zone {}: {} is new or has changed, and {}", to_text(apex_), fingerprint.files.front().path,
            manifest().current.exists()
                ? "replaces the version that graftctl made; 'graftctl zone rollback' brings that back"
                : "brings back the zone that graftctl removed");
    }
    dns::Manifest next = followed_by({Origin::configuration});
    next.configured = std::move(fingerprint);
    const bool replaced = serve(std::move(zone));
    unsaved_ = std::move(next);
    is_secondary_ = false;
    log_zone(replaced ? "replaced" : "loaded", content()->summary());
    return warning;
}

std::optional<std::string> KeptZone::make_secondary() {
    std::optional<std::string> warning;
    if (!is_secondary_) {
        if (holds_work_of_commands() && manifest().current.exists()) {
            warning =
                fmt::format("zone {} is now a secondary: the version that graftctl made is kept, not served",
                            to_text(apex_));
        }
        unsaved_ = manifest().withdrawn();
        is_secondary_ = true;
    }
    if (!manifest().current.exists()) begin_outage(Outage::not_transferred);
    return warning;
}

std::optional<std::string> KeptZone::withdraw() {
    std::optional<std::string> warning;
    if (holds_work_of_commands() && manifest().current.exists()) {
        warning = fmt::format(
            "zone {} is no longer configured; 'graftctl zone rollback' brings back the version that graftctl "
            "made",
            to_text(apex_));
    }
    dns::Manifest next = manifest().withdrawn();
    if (serve(std::nullopt)) log::info("zone {} removed", to_text(apex_));
    unsaved_ = std::move(next);
    is_secondary_ = false;
    return warning;
}

Kept<ChangedZone> KeptZone::replace(dns::BuiltZone built, Origin origin) {
    if (auto saved = save_decision(); !saved) return std::unexpected(std::move(saved.error()));
    const auto part = dns::store_zone(archive_, built.zone.content());
    if (!part) return not_stored(part.error());
    if (auto stored = commit(followed_by({origin, {*part}})); !stored) return std::unexpected(stored.error());

    ChangedZone changed{built.zone.summary(), std::move(built.warnings)};
    changed.replaced = serve(std::move(built.zone));
    for (const dns::TextError& warning : changed.warnings) log::warning("{}", to_text(warning));
    log_zone(changed.replaced ? "replaced" : "loaded", changed.summary);
    return changed;
}

Kept<ChangedZone> KeptZone::change(const dns::ZoneChange& change, Origin origin) {
    if (!content()) return not_served();
    if (auto saved = save_decision(); !saved) return std::unexpected(std::move(saved.error()));
    auto edit = dns::ZoneEdit::prepare(shared_.zones, apex_, change);
    if (!edit) return faulty(std::move(edit.error()));

    const dns::ZoneEdit::Report& report = edit->report();
    ChangedZone changed{report.summary, report.warnings, true, report.difference.added,
                        report.difference.deleted};
    if (report.names.empty()) return changed;

    const auto part = dns::store_change(archive_, report.names);
    if (!part) return not_stored(part.error());
    dns::Version next{origin, manifest().current.parts};
    next.parts.push_back(*part);
    dns::Manifest served = manifest();
    if (auto stored = commit(followed_by(std::move(next))); !stored) return std::unexpected(stored.error());

    // Should the writer not be reached, the next save must store what is really being served.
    unsaved_ = dns::Manifest{{served.current.origin}, {}, std::move(served.configured), served.refreshed};
    writer_.call([&] { shared_.edit_zone(*edit, [this] { unsaved_.reset(); }); });
    log_zone("updated", changed.summary);
    return changed;
}

Kept<ChangedZone> KeptZone::roll_back() {
    if (auto saved = save_decision(); !saved) return std::unexpected(std::move(saved.error()));
    if (!manifest().previous.exists()) {
        if (!listing()) return not_served();
        return refuse(Kind::absent, fmt::format("the zone {} has no earlier version", to_text(apex_)));
    }
    auto zone = read(manifest().previous);
    if (!zone) return std::unexpected(std::move(zone.error()));

    dns::Manifest next = followed_by({Origin::command, manifest().previous.parts});
    if (next.previous.parts == next.current.parts) next.previous = {};
    if (auto stored = commit(std::move(next)); !stored) return std::unexpected(std::move(stored.error()));

    ChangedZone changed{zone->summary()};
    changed.replaced = serve(std::move(*zone));
    log_zone("rolled back", changed.summary);
    return changed;
}

Kept<dns::ZoneSummary> KeptZone::remove() {
    const auto listed = listing();
    if (!listed) return not_served();
    auto stored = save_decision();
    if (stored) stored = commit(followed_by({Origin::command}));
    if (!stored) return std::unexpected(std::move(stored.error()));

    serve(std::nullopt);
    log::info("zone {} removed", to_text(apex_));
    return listed->summary;
}

Kept<void> KeptZone::confirm() {
    if (!content()) return not_served();
    unsaved_confirmation_ = shared_.clock.unix_time();
    if (auto saved = save_decision(); !saved) return saved;
    return commit(followed_by(manifest().current));
}

bool KeptZone::needs_saving() const noexcept {
    return unsaved_ || (content() && dns::needs_compaction(manifest().current));
}

Kept<void> KeptZone::save() {
    if (!needs_saving()) return {};
    dns::Manifest next = manifest();
    if (const auto zone = content()) {
        const auto part = dns::store_zone(archive_, *zone);
        if (!part) return not_stored(part.error());
        next.current.parts = {*part};
    }
    return commit(std::move(next));
}

// Neither a damaged version nor a primary's is one to go back to.
dns::Manifest KeptZone::followed_by(dns::Version next) const {
    dns::Manifest manifest = this->manifest();
    if (outage_ == Outage::damaged || manifest.current.origin == Origin::transfer) manifest.current = {};
    if (next.origin == Origin::transfer) manifest.refreshed = shared_.clock.unix_time();
    return manifest.followed_by(std::move(next));
}

Kept<void> KeptZone::commit(dns::Manifest next) {
    const bool is_refresh = next.refreshed != archive_.manifest().refreshed;
    if (next != archive_.manifest()) {
        if (const auto stored = archive_.commit(std::move(next)); !stored) return not_stored(stored.error());
    }
    unsaved_.reset();
    if (is_refresh) unsaved_confirmation_.reset();
    return {};
}

Kept<dns::StagedZone> KeptZone::read(const dns::Version& version) {
    auto zone = dns::restore_zone(archive_, version, shared_.zones.group());
    if (zone) return std::move(*zone);
    return refuse(Kind::storage,
                  fmt::format("zone {}: {}", to_text(apex_), archive_.keep_damaged(zone.error())));
}

bool KeptZone::serve(std::optional<dns::StagedZone> zone) {
    const bool was_served = content().has_value();
    try {
        writer_.call(
            [&] { zone = zone ? shared_.install_zone(std::move(*zone)) : shared_.remove_zone(apex_); });
    } catch (const std::bad_alloc&) {
        // The disk may be ahead now. The next save stores what is really being served.
        unsaved_ = dns::Manifest{
            {manifest().current.origin}, manifest().previous, manifest().configured, manifest().refreshed};
        throw;
    }
    outage_ = Outage::none;
    if (was_served) {
        zone.reset();
        shared_.zones.group().reclaim();
        release_free_memory();
    }
    return was_served;
}

// Without its copy of the root, a resolver goes back to the root servers (RFC 8806 section 3).
void KeptZone::begin_outage(Outage outage) {
    if (outage_ == outage) return;
    serve(apex_.is_root() ? std::nullopt
                          : std::optional{dns::make_outage_zone(apex_, outage, shared_.zones.group())});
    outage_ = outage;
}

}  // namespace graftd::daemon
