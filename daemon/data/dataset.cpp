#include "daemon/data/dataset.hpp"

#include "daemon/data/list_kind.hpp"
#include "daemon/data/zone_kind.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"
#include "dns/transfer/schedule.hpp"

namespace graftd::daemon {

using dns::Origin;
using dns::Outage;

std::string label_of(std::string_view noun, std::string_view name, std::string_view view) {
    return fmt::format("{} {}{}{}", noun, name, view.empty() ? "" : " of view ", view);
}

template <typename Kind>
Dataset<Kind>::Dataset(dns::Shared& shared, LiveTrie& live, dns::Archive archive, const std::string& view)
    : shared_{shared},
      live_{live},
      archive_{std::move(archive)},
      view_{view},
      kind_{shared, archive_.name(), view},
      is_secondary_{archive_.manifest().current.origin == Origin::transfer} {}

template <typename Kind>
std::string Dataset<Kind>::label() const {
    return label_of(Kind::noun, archive_.name(), view_);
}

template <typename Kind>
std::unexpected<DataError> Dataset<Kind>::not_served() const {
    if (outage_ == Outage::none) return refusal(DataError::Kind::absent, kind_.why_absent());
    return refusal(DataError::Kind::conflict,
                   fmt::format("the {} {}{}", label(), to_text(outage_),
                               is_secondary_ ? "" : ": load it again, or roll it back"));
}

template <typename Kind>
auto Dataset<Kind>::listing() const -> std::optional<Listing<Summary>> {
    std::optional<Summary> summary = served();
    if (!summary && outage_ == Outage::none) return std::nullopt;
    const Origin origin = is_secondary_ ? Origin::transfer : manifest().current.origin;
    return Listing<Summary>{archive_.name(), std::move(summary), outage_, origin,
                            origin == Origin::command && !file().empty()};
}

template <typename Kind>
bool Dataset<Kind>::is_vacant() const {
    return !settings_ && !unsaved_ && outage_ == Outage::none && manifest() == dns::Manifest{} && !served();
}

template <typename Kind>
DataResult<> Dataset<Kind>::follow_file(const Settings& settings, dns::Fingerprint fingerprint,
                                        std::optional<Parsed<Staged>> parsed, Warnings& warnings) {
    settings_ = settings;
    // A version that is no more than its file gives way to a fresh reading of the same content.
    const bool is_reread =
        parsed && manifest().current.origin == Origin::configuration && fingerprint != file();
    if (precedence(file(), fingerprint) == dns::Precedence::stored && !is_reread) {
        if (auto restored = restore(); !restored) return restored;
        if (outage_ == Outage::none) {
            if (manifest().current.origin == Origin::command) {
                warnings.push_back(fmt::format("{} stays as graftctl left it: {} has not changed since then",
                                               label(), fingerprint.files.front().path));
            }
            if (fingerprint == file()) return {};
            unsaved_ = dns::Manifest{manifest()};  // the file has moved
            unsaved_->configured = std::move(fingerprint);
            return {};
        }
        log::error("{}: going back to {}", label(), fingerprint.files.front().path);
    }
    if (!parsed) {
        fingerprint = {};
        auto again = Kind::read_file(settings, Kind::live(shared_).group(), fingerprint);
        if (!again && Kind::fallback == Fallback::last_version) return refusal(std::move(again.error()));
        if (!again) {
            warnings.push_back(to_text(again.error()));
            return {};
        }
        parsed = std::move(*again);
    }
    take_file(std::move(*parsed), std::move(fingerprint), warnings);
    return {};
}

template <typename Kind>
void Dataset<Kind>::take_file(Parsed<Staged> parsed, dns::Fingerprint fingerprint, Warnings& warnings) {
    std::ranges::move(parsed.warnings, std::back_inserter(warnings));
    if (holds_work_of_commands()) {
        const std::string effect =
            manifest().current.exists()
                ? fmt::format(
                      "replaces the version that graftctl made; 'graftctl {} rollback' brings that back",
                      Kind::noun)
                : fmt::format("brings back the {} that graftctl removed", Kind::noun);
        warnings.push_back(fmt::format("{}: {} is new or has changed, and {}", label(),
                                       fingerprint.files.front().path, effect));
    }
    const Summary summary = Kind::summary_of(parsed.staged);
    dns::Manifest next = followed_by({Origin::configuration});
    // The same content is no new version, and must not push out the one to go back to.
    if (fingerprint.has_content_of(file())) next.previous = manifest().previous;
    next.configured = std::move(fingerprint);
    const bool replaced = serve(std::move(parsed.staged));
    unsaved_ = std::move(next);
    is_secondary_ = false;
    log_version(replaced ? "replaced" : "loaded", summary);
}

template <typename Kind>
DataResult<> Dataset<Kind>::follow_primaries(const Settings& settings, Warnings& warnings) {
    settings_ = settings;
    if (!is_secondary_) {
        if (holds_work_of_commands() && manifest().current.exists()) {
            warnings.push_back(fmt::format(
                "{} is now a secondary: the version that graftctl made is kept, not served", label()));
        }
        unsaved_ = manifest().withdrawn();
        is_secondary_ = true;
    }
    if (!manifest().current.exists()) {
        begin_outage(Outage::not_transferred);
        return {};
    }
    const std::optional<Summary> copy = served();
    if (!copy) return restore();
    if (!Kind::is_copy_for(*copy, settings)) {
        drop_copy();
    } else if (!Kind::is_as_set(*copy, settings)) {
        // The stored copy is read with the new settings. Failing that, the one being served is better than
        // none.
        auto staged = kind_.restore(archive_, manifest().current, &settings);
        if (staged) {
            serve(std::move(*staged));
        } else {
            warnings.push_back(fmt::format("{} keeps its old settings until the next transfer: {}", label(),
                                           staged.error().text));
        }
    }
    return {};
}

template <typename Kind>
DataResult<> Dataset<Kind>::follow_url(const Settings& settings) {
    settings_ = settings;
    if (std::exchange(is_secondary_, false)) {
        serve(std::nullopt);
        unsaved_ = manifest().withdrawn();
    }
    if (auto restored = restore(); !restored) return restored;
    const std::optional<Summary> copy = served();
    if (!copy || Kind::is_as_set(*copy, settings) || manifest().current.origin != Origin::configuration)
        return {};

    if (auto saved = save(); !saved) return saved;
    auto staged = kind_.restore(archive_, manifest().current, &settings);
    if (!staged) return refusal(DataError::Kind::storage, staged.error().text);
    serve(std::move(*staged));
    unsaved_ = dns::Manifest{manifest()};
    return {};
}

template <typename Kind>
std::optional<std::int64_t> Dataset<Kind>::downloaded_at() const {
    return outage_ == Outage::none && !file().empty() ? std::optional{manifest().refreshed} : std::nullopt;
}

template <typename Kind>
void Dataset<Kind>::take_download(std::optional<Parsed<Staged>> parsed, dns::Fingerprint fingerprint,
                                  Warnings& warnings) {
    if (parsed) take_file(std::move(*parsed), fingerprint, warnings);
    dns::Manifest next = manifest();
    next.configured = std::move(fingerprint);
    next.refreshed = shared_.clock.unix_time();
    if (unsaved_ || !commit(next)) unsaved_ = std::move(next);
}

template <typename Kind>
void Dataset<Kind>::drop_copy() {
    unsaved_ = manifest().withdrawn();
    begin_outage(Outage::not_transferred);
}

template <typename Kind>
DataResult<> Dataset<Kind>::follow_nothing(Warnings& warnings) {
    settings_.reset();
    if (!rests_on_configuration()) return restore();

    if (holds_work_of_commands() && manifest().current.exists()) {
        warnings.push_back(fmt::format(
            "{} is no longer configured; 'graftctl {} rollback' brings back the version that graftctl made",
            label(), Kind::noun));
    }
    dns::Manifest next = manifest().withdrawn();
    if (serve(std::nullopt)) log::info("{} removed", label());
    unsaved_ = std::move(next);
    is_secondary_ = false;
    return {};
}

// Serves the stored version, unless that or another is being served already.
template <typename Kind>
DataResult<> Dataset<Kind>::restore() {
    if (served() || outage_ != Outage::none || !manifest().current.exists()) return {};
    const Settings* const secondary = is_secondary_ && settings_ ? &*settings_ : nullptr;
    auto staged = kind_.restore(archive_, manifest().current, secondary);
    if (!staged) {
        const dns::StoreError& error = staged.error();
        const bool is_lost =
            error.kind == dns::StoreError::Kind::damaged || error.kind == dns::StoreError::Kind::missing;
        if (!is_lost && Kind::fallback == Fallback::last_version)
            return refusal(DataError::Kind::storage, error.text);
        log::error("the stored {} is not used: {}", label(), archive_.keep_damaged(error));
        begin_outage(Outage::damaged);
        return {};
    }

    const Summary summary = Kind::summary_of(*staged);
    if (secondary != nullptr && !Kind::is_copy_for(summary, *secondary)) {
        drop_copy();
    } else if (secondary != nullptr && Kind::fallback == Fallback::outage &&
               time_to_expiry(as_copy(summary), shared_.clock.unix_time()) == dns::Seconds::zero()) {
        log::warning("the stored copy of the {} has expired", label());
        begin_outage(Outage::expired);
    } else {
        serve(std::move(*staged));
        log_version("loaded", summary);
    }
    return {};
}

template <typename Kind>
bool Dataset<Kind>::needs_saving() const {
    return unsaved_ || (dns::needs_compaction(manifest().current) && served());
}

template <typename Kind>
DataResult<> Dataset<Kind>::save() {
    if (!needs_saving()) return {};
    dns::Manifest next = manifest();
    if (served()) {
        const auto part = kind_.store_served(archive_);
        if (!part) return not_stored(part.error());
        next.current.parts = {*part};
    }
    return commit(std::move(next));
}

template <typename Kind>
DataResult<> Dataset<Kind>::check_source(Origin origin) const {
    if (is_secondary_ == (origin == Origin::transfer)) return {};
    return refusal(
        DataError::Kind::conflict,
        fmt::format("the {} {}", label(),
                    is_secondary_ ? "is a secondary: change it at its primaries" : "is not a secondary"));
}

// A change builds on what is stored, so that must be what is served.
template <typename Kind>
DataResult<> Dataset<Kind>::begin_change(Origin origin) {
    if (auto allowed = check_source(origin); !allowed) return allowed;
    return unsaved_ ? save() : DataResult<>{};
}

// The fingerprint of the configured file, if that holds just what was sent.
template <typename Kind>
std::optional<dns::Fingerprint> Dataset<Kind>::as_configured_file(
    const Summary& summary, std::span<const dns::Fingerprint::File> sent) const {
    dns::Fingerprint fingerprint = file();
    if (sent.empty() || sent.size() > fingerprint.files.size() || !settings_) return std::nullopt;
    for (std::size_t index = 0; index < sent.size(); ++index) {
        fingerprint.files[index].size = sent[index].size;
        fingerprint.files[index].checksum = sent[index].checksum;
    }
    // Changed text may include other files than those that are known.
    if (sent.size() > 1 && fingerprint != file()) return std::nullopt;

    const bool is_the_same =
        Kind::is_as_set(summary, *settings_) && Kind::is_file_unchanged(fingerprint, *settings_);
    return is_the_same ? std::optional{std::move(fingerprint)} : std::nullopt;
}

template <typename Kind>
auto Dataset<Kind>::replace(Parsed<Staged> parsed, Origin origin,
                            std::span<const dns::Fingerprint::File> sent) -> DataResult<Changed<Summary>> {
    if (auto begun = begin_change(origin); !begun) return std::unexpected(std::move(begun.error()));
    Changed<Summary> changed{Kind::summary_of(parsed.staged), std::move(parsed.warnings)};
    if (is_secondary_ && !fits_settings(changed.summary))
        return refusal(DataError::Kind::conflict,
                       fmt::format("the settings of the {} have changed meanwhile", label()));

    const auto part = Kind::store(archive_, parsed.staged);
    if (!part) return not_stored(part.error());
    const std::optional<dns::Fingerprint> configured = as_configured_file(changed.summary, sent);
    dns::Manifest next = followed_by({configured ? Origin::configuration : origin, {*part}});
    if (configured) next.configured = *configured;
    changed.origin = next.current.origin;
    if (!configured && settings_) changed.overridden_file = settings_->file;
    if (auto stored = commit(std::move(next)); !stored) return std::unexpected(stored.error());

    changed.replaced = serve(std::move(parsed.staged));
    for (const std::string& warning : changed.warnings) log::warning("{}", warning);
    log_version(changed.replaced ? "replaced" : "loaded", changed.summary);
    return changed;
}

template <typename Kind>
auto Dataset<Kind>::change(const dns::ZoneChange& change, Origin origin) -> DataResult<Changed<Summary>> {
    if (auto begun = begin_change(origin); !begun) return std::unexpected(std::move(begun.error()));
    if (!served()) return not_served();

    LiveTrie::Lock lock{live_};
    auto edit = kind_.prepare(change);
    if (!edit) return refusal(std::move(edit.error()));
    Changed<Summary> changed = Kind::report(*edit);
    if (Kind::is_empty(*edit)) return changed;

    const auto part = Kind::store_edit(archive_, *edit);
    if (!part) return not_stored(part.error());
    dns::Version next{origin, manifest().current.parts};
    next.parts.push_back(*part);
    dns::Manifest before = manifest();
    if (auto stored = commit(followed_by(std::move(next))); !stored) return std::unexpected(stored.error());

    // Should the writer not be reached, the next save must store what is really being served.
    unsaved_ = dns::Manifest{{before.current.origin}, {}, std::move(before.configured), before.refreshed};
    lock.on_writer([&] { kind_.publish(*edit, [this] { unsaved_.reset(); }); });
    edit->apply();
    log_version("updated", changed.summary);
    return changed;
}

template <typename Kind>
auto Dataset<Kind>::roll_back() -> DataResult<Changed<Summary>> {
    if (auto begun = begin_change(Origin::command); !begun) return std::unexpected(std::move(begun.error()));
    if (!manifest().previous.exists()) {
        if (!listing()) return not_served();
        return refusal(DataError::Kind::absent, fmt::format("the {} has no earlier version", label()));
    }
    auto staged = kind_.restore(archive_, manifest().previous, nullptr);
    if (!staged)
        return refusal(DataError::Kind::storage,
                       fmt::format("{}: {}", label(), archive_.keep_damaged(staged.error())));

    dns::Manifest next = followed_by({Origin::command, manifest().previous.parts});
    if (next.previous.parts == next.current.parts) next.previous = {};
    if (auto stored = commit(std::move(next)); !stored) return std::unexpected(std::move(stored.error()));

    Changed<Summary> changed{Kind::summary_of(*staged)};
    if (settings_) changed.overridden_file = settings_->file;
    changed.replaced = serve(std::move(*staged));
    log_version("rolled back", changed.summary);
    return changed;
}

template <typename Kind>
auto Dataset<Kind>::remove() -> DataResult<Listing<Summary>> {
    if (auto begun = begin_change(Origin::command); !begun) return std::unexpected(std::move(begun.error()));
    auto listed = listing();
    if (!listed) return not_served();
    if (auto stored = commit(followed_by({Origin::command})); !stored)
        return std::unexpected(std::move(stored.error()));

    serve(std::nullopt);
    log::info("{} removed", label());
    listed->overrides_file = !file().empty();
    return std::move(*listed);
}

template <typename Kind>
bool Dataset<Kind>::fits_settings(const Summary& copy) const noexcept {
    return settings_ && Kind::is_copy_for(copy, *settings_) && Kind::is_as_set(copy, *settings_);
}

template <typename Kind>
dns::HeldCopy Dataset<Kind>::as_copy(const Summary& summary) const noexcept {
    return {dns::SoaNumbers::of(summary.soa), unsaved_confirmation_.value_or(manifest().refreshed)};
}

template <typename Kind>
std::optional<dns::HeldCopy> Dataset<Kind>::held_copy() const {
    const std::optional<Summary> copy = served();
    // Holding none calls for a whole transfer.
    if (!is_secondary_ || !copy || copy->soa.empty() || !fits_settings(*copy)) return std::nullopt;
    return as_copy(*copy);
}

template <typename Kind>
DataResult<> Dataset<Kind>::confirm() {
    if (auto allowed = check_source(Origin::transfer); !allowed) return allowed;
    if (!served()) return not_served();
    unsaved_confirmation_ = shared_.clock.unix_time();
    if (auto begun = begin_change(Origin::transfer); !begun) return begun;
    return commit(followed_by(manifest().current));
}

template <typename Kind>
DataResult<> Dataset<Kind>::expire() {
    if (auto allowed = check_source(Origin::transfer); !allowed) return allowed;
    if (Kind::fallback == Fallback::outage) {
        begin_outage(Outage::expired);
    } else {
        log::warning("{} goes on with its last copy", label());
    }
    return {};
}

// Neither a damaged version nor a primary's is one to go back to.
template <typename Kind>
dns::Manifest Dataset<Kind>::followed_by(dns::Version next) const {
    dns::Manifest present = manifest();
    if (outage_ == Outage::damaged || present.current.origin == Origin::transfer) present.current = {};
    if (next.origin == Origin::transfer) present.refreshed = shared_.clock.unix_time();
    return present.followed_by(std::move(next));
}

template <typename Kind>
bool Dataset<Kind>::holds_work_of_commands() const noexcept {
    return manifest().current.origin == Origin::command && outage_ == Outage::none;
}

template <typename Kind>
DataResult<> Dataset<Kind>::commit(dns::Manifest next) {
    const bool is_refresh = next.refreshed != archive_.manifest().refreshed;
    if (next != archive_.manifest()) {
        if (const auto stored = archive_.commit(std::move(next)); !stored) return not_stored(stored.error());
    }
    unsaved_.reset();
    if (is_refresh) unsaved_confirmation_.reset();
    return {};
}

template <typename Kind>
std::unexpected<DataError> Dataset<Kind>::not_stored(const dns::StoreError& error) const {
    return refusal(DataError::Kind::storage,
                   fmt::format("the stored {} is unchanged: {}", label(), error.text));
}

template <typename Kind>
bool Dataset<Kind>::serve(std::optional<Staged> staged) {
    const bool was_served = served().has_value();
    try {
        // The old version goes at the end of this statement, and not on the writer.
        std::ignore = LiveTrie::Lock{live_}.on_writer([&] { return kind_.swap(std::move(staged)); });
    } catch (const std::bad_alloc&) {
        // The disk may be ahead now. The next save stores what is really being served.
        unsaved_ =
            dns::Manifest{{manifest().current.origin}, manifest().previous, file(), manifest().refreshed};
        throw;
    }
    outage_ = Outage::none;
    // Here and now, so that quick changes cannot pile up old versions.
    if (was_served) {
        Kind::live(shared_).group().reclaim();
        release_free_memory();
    }
    return was_served;
}

template <typename Kind>
void Dataset<Kind>::begin_outage(Outage outage) {
    if (outage_ == outage) return;
    serve(kind_.stand_in(outage));
    outage_ = outage;
}

template <typename Kind>
void Dataset<Kind>::log_version(std::string_view what, const Summary& summary) const {
    log::info("{} {}: {}", label(), what, Kind::describe(summary));
}

template class Dataset<ZoneKind>;
template class Dataset<ListKind>;

}  // namespace graftd::daemon
