// One zone: what is served of it, what is stored, and the steps that keep the two alike.
// It belongs to the ZoneKeeper's thread.
#pragma once

#include "daemon/data/outcomes.hpp"
#include "daemon/data/writer_thread.hpp"
#include "dns/engine/shared.hpp"
#include "dns/zone/zone_change.hpp"

namespace graftd::daemon {

class KeptZone {
public:
    KeptZone(dns::Shared& shared, WriterThread& writer, dns::NameView apex, dns::Archive archive);

    [[nodiscard]] dns::NameView apex() const noexcept { return apex_; }
    [[nodiscard]] bool is_secondary() const noexcept { return is_secondary_; }
    // With what save() has yet to write.
    [[nodiscard]] const dns::Manifest& manifest() const noexcept {
        return unsaved_ ? *unsaved_ : archive_.manifest();
    }
    // When a primary last sent or confirmed the copy, in Unix time.
    [[nodiscard]] std::int64_t confirmed_at() const noexcept {
        return unsaved_confirmation_.value_or(manifest().refreshed);
    }
    // Nothing if the zone is absent or has an outage. It lasts until the next change to any zone.
    [[nodiscard]] std::optional<dns::ZoneContent> content() const noexcept;
    // Nothing if the zone is absent.
    [[nodiscard]] std::optional<ListedZone> listing() const;

    // What the configuration decides. It takes effect at once and is stored by save(): should that never
    // come, the next start decides the same again. Each gives a warning if it sets a command's work aside.

    // Serves the stored version, unless that or another is being served already. It fails if that is damaged.
    [[nodiscard]] Kept<void> restore();
    [[nodiscard]] std::optional<std::string> take_file(dns::StagedZone zone, dns::Fingerprint fingerprint);
    [[nodiscard]] std::optional<std::string> make_secondary();
    [[nodiscard]] std::optional<std::string> withdraw();

    // These are stored before they take effect.

    [[nodiscard]] Kept<ChangedZone> replace(dns::BuiltZone built, dns::Origin origin);
    [[nodiscard]] Kept<ChangedZone> change(const dns::ZoneChange& change, dns::Origin origin);
    [[nodiscard]] Kept<ChangedZone> roll_back();
    [[nodiscard]] Kept<dns::ZoneSummary> remove();

    // It counts even if it cannot be stored: a full disk must not make a sound copy expire.
    [[nodiscard]] Kept<void> confirm();
    void expire() { begin_outage(dns::Outage::expired); }

    [[nodiscard]] bool needs_saving() const noexcept;
    // Stores what the configuration decided, and folds a long run of changes into one copy.
    [[nodiscard]] Kept<void> save();

    // Why the zone has no content().
    [[nodiscard]] std::unexpected<ZoneRefusal> not_served() const;

private:
    [[nodiscard]] dns::Manifest followed_by(dns::Version next) const;
    [[nodiscard]] bool holds_work_of_commands() const noexcept;
    [[nodiscard]] Kept<void> save_decision() { return unsaved_ ? save() : Kept<void>{}; }
    [[nodiscard]] Kept<void> commit(dns::Manifest next);
    [[nodiscard]] Kept<dns::StagedZone> read(const dns::Version& version);
    [[nodiscard]] std::unexpected<ZoneRefusal> not_stored(const dns::StoreError& error) const;
    // Takes the zone away if given nothing. Says whether one was being served.
    bool serve(std::optional<dns::StagedZone> zone);
    void begin_outage(dns::Outage outage);

    dns::Shared& shared_;
    WriterThread& writer_;
    dns::Name apex_;
    dns::Archive archive_;
    // If set, the current version is what is being served, and has no parts yet.
    std::optional<dns::Manifest> unsaved_;
    std::optional<std::int64_t> unsaved_confirmation_;
    dns::Outage outage_ = dns::Outage::none;
    bool is_secondary_ = false;
};

[[nodiscard]] std::unexpected<ZoneRefusal> faulty(dns::TextError error);
[[nodiscard]] std::unexpected<ZoneRefusal> no_such_zone(const dns::Zones& zones, dns::NameView apex);

}  // namespace graftd::daemon
