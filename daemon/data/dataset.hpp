// The life of one zone or list: what is served of it, what is stored, and the steps that keep the two alike.
//
//     source -> parser -> staging trie -> stored version -> graft-swap -> rollback
//
// One thread at a time, through Datasets::with(), outside a ReadGuard. Only the swap runs on the writer.
#pragma once

#include "daemon/data/kind.hpp"
#include "daemon/data/live_trie.hpp"
#include "dns/transfer/receiver.hpp"

namespace graftd::daemon {

template <typename Summary>
struct Listing {
    std::string name;
    std::optional<Summary> served;
    dns::Outage outage = dns::Outage::none;  // why none is
    dns::Origin origin{};
    bool overrides_file = false;
};

// Such as "zone example." or "zone example. of view inside".
[[nodiscard]] std::string label_of(std::string_view noun, std::string_view name, std::string_view view);

template <typename Kind>
class Dataset {
public:
    using Settings = typename Kind::Settings;
    using Staged = typename Kind::Staged;
    using Summary = typename Kind::Summary;

    Dataset(dns::Shared& shared, LiveTrie& live, dns::Archive archive, const std::string& view);

    [[nodiscard]] const std::string& name() const noexcept { return archive_.name(); }
    [[nodiscard]] std::string label() const;
    [[nodiscard]] const std::optional<Settings>& settings() const noexcept { return settings_; }
    // The configured file as it was last taken in.
    [[nodiscard]] const dns::Fingerprint& file() const noexcept { return manifest().configured; }
    [[nodiscard]] std::optional<Summary> served() const { return kind_.served(); }
    // Why there is none.
    [[nodiscard]] std::unexpected<DataError> not_served() const;
    // Nothing if the dataset is absent.
    [[nodiscard]] std::optional<Listing<Summary>> listing() const;
    // Nothing is known of it at all.
    [[nodiscard]] bool is_vacant() const;
    // Whether it is there only because the configuration asks for it.
    [[nodiscard]] bool rests_on_configuration() const noexcept { return is_secondary_ || !file().empty(); }

    // What the configuration decides takes effect at once, and is stored by save(): should that never come,
    // the next start decides the same again. Each fails only where Fallback::last_version finds no version.

    // `parsed` is the file's content, unless `fingerprint` is as before.
    [[nodiscard]] DataResult<> follow_file(const Settings& settings, dns::Fingerprint fingerprint,
                                           std::optional<Parsed<Staged>> parsed, Warnings& warnings);
    [[nodiscard]] DataResult<> follow_primaries(const Settings& settings, Warnings& warnings);
    // It serves the last copy, whatever its source, until one is downloaded.
    [[nodiscard]] DataResult<> follow_url(const Settings& settings);
    [[nodiscard]] DataResult<> follow_nothing(Warnings& warnings);

    // For downloads, which count as the configured file.

    // When the last one was taken or confirmed, in Unix time. Nothing if its content has been lost.
    [[nodiscard]] std::optional<std::int64_t> downloaded_at() const;
    // `parsed` may be left out if there is such a time, and the content is that of file().
    void take_download(std::optional<Parsed<Staged>> parsed, dns::Fingerprint fingerprint,
                       Warnings& warnings);

    [[nodiscard]] bool needs_saving() const;
    // Stores what the configuration decided, and folds a long run of changes into one copy.
    [[nodiscard]] DataResult<> save();

    // These are stored before they take effect. A secondary takes them only from a transfer, any other
    // dataset only from a command.

    [[nodiscard]] DataResult<> check_source(dns::Origin origin) const;
    // `sent` is what a command parsed. If the configured file holds the same, the version counts as that
    // file's.
    [[nodiscard]] DataResult<Changed<Summary>> replace(Parsed<Staged> parsed, dns::Origin origin,
                                                       std::span<const dns::Fingerprint::File> sent = {});
    [[nodiscard]] DataResult<Changed<Summary>> change(const dns::ZoneChange& change, dns::Origin origin);
    [[nodiscard]] DataResult<Changed<Summary>> roll_back();
    // Says what it was.
    [[nodiscard]] DataResult<Listing<Summary>> remove();

    // For transfers.

    [[nodiscard]] std::optional<dns::HeldCopy> held_copy() const;
    // It counts even if it cannot be stored: a full disk must not make a sound copy expire.
    [[nodiscard]] DataResult<> confirm();
    [[nodiscard]] DataResult<> expire();

private:
    // With what save() has yet to write.
    [[nodiscard]] const dns::Manifest& manifest() const noexcept {
        return unsaved_ ? *unsaved_ : archive_.manifest();
    }
    [[nodiscard]] dns::Manifest followed_by(dns::Version next) const;
    [[nodiscard]] bool holds_work_of_commands() const noexcept;
    [[nodiscard]] std::optional<dns::Fingerprint> as_configured_file(
        const Summary& summary, std::span<const dns::Fingerprint::File> sent) const;
    [[nodiscard]] bool fits_settings(const Summary& copy) const noexcept;
    [[nodiscard]] dns::HeldCopy as_copy(const Summary& summary) const noexcept;

    [[nodiscard]] DataResult<> restore();
    void drop_copy();
    void take_file(Parsed<Staged> parsed, dns::Fingerprint fingerprint, Warnings& warnings);

    [[nodiscard]] DataResult<> begin_change(dns::Origin origin);
    [[nodiscard]] DataResult<> commit(dns::Manifest next);
    [[nodiscard]] std::unexpected<DataError> not_stored(const dns::StoreError& error) const;

    // Takes the dataset away if given nothing. Says whether a version was being served.
    bool serve(std::optional<Staged> staged);
    void begin_outage(dns::Outage outage);
    void log_version(std::string_view what, const Summary& summary) const;

    dns::Shared& shared_;
    LiveTrie& live_;
    dns::Archive archive_;
    std::string view_;  // empty for the top level
    Kind kind_;
    std::optional<Settings> settings_;
    // If set, the current version is whatever is being served, and may have no parts yet.
    std::optional<dns::Manifest> unsaved_;
    std::optional<std::int64_t> unsaved_confirmation_;
    dns::Outage outage_ = dns::Outage::none;
    bool is_secondary_ = false;
};

}  // namespace graftd::daemon
