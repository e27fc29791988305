// Makes every change to the local zones, one at a time, and stores each before anyone can see it.
// The slow part is done on the loader's thread; the writer only swaps.
//
// Any thread but those two may call, outside a ReadGuard, and waits. A refused change has changed nothing.
#pragma once

#include <map>
#include <mutex>

#include "config/settings.hpp"
#include "daemon/data/kept_zone.hpp"
#include "daemon/data/writer_thread.hpp"
#include "dns/zone/zone_diff.hpp"

namespace graftd::daemon {

// The zones of a configuration, read and checked but not yet served. Dropping it changes nothing.
class ZonePlan {
    friend class ZoneKeeper;

    struct Entry {
        config::ZoneSettings settings;
        dns::Fingerprint fingerprint;
        std::optional<dns::BuiltZone> built;  // unless the file is as it was
    };

    std::map<std::string, Entry> zones_;
    bool special_use_zones_ = false;
};

class ZoneKeeper {
public:
    using Built = std::expected<dns::BuiltZone, dns::TextError>;
    using Builder = std::function<Built(const trie::Group&)>;

    ZoneKeeper(dns::Shared& shared, WriterThread& writer, LoopThread& loader,
               const std::filesystem::path& state_folder);

    // Serves the stored and the configured zones, reading them on the calling thread. It comes before any
    // other call, with the writer and the loader running.
    [[nodiscard]] Kept<void> start(const config::Settings& settings);

    // For a reload, one at a time. These two see to `zones` and `special_use_zones`. A zone without a file
    // is a secondary.
    [[nodiscard]] Kept<ZonePlan> prepare(const config::Settings& settings);
    // Returns the warnings, which are also logged.
    std::vector<std::string> commit(ZonePlan plan);

    // For graftctl. These four refuse a secondary zone.
    [[nodiscard]] Kept<ChangedZone> load(dns::NameView apex, const Builder& build);
    [[nodiscard]] Kept<ChangedZone> update(dns::NameView apex, const dns::ZoneChange& change);
    [[nodiscard]] Kept<ChangedZone> rollback(dns::NameView apex);
    [[nodiscard]] Kept<dns::ZoneSummary> remove(dns::NameView apex);

    [[nodiscard]] Kept<dns::ZoneSnapshot> snapshot(dns::NameView apex);
    // What a load would change.
    [[nodiscard]] Kept<dns::ZoneDiff> diff(dns::NameView apex, const Builder& build);
    // In canonical order, the built-in zones too. It waits for no change.
    [[nodiscard]] std::vector<ListedZone> list() const;

    // For transfers. Each refuses a zone that is not a secondary, as after a reload. A secondary answers
    // SERVFAIL until it has a copy, and start() serves the stored copy unless that has expired.

    // Nothing unless a copy is being served: then only a whole transfer will do.
    [[nodiscard]] std::optional<SecondaryCopy> copy_of(dns::NameView apex);
    // The zone must have been built in the group of the live zones. These three count as a refresh.
    [[nodiscard]] Kept<ChangedZone> install_copy(dns::BuiltZone built);
    [[nodiscard]] Kept<ChangedZone> change_copy(dns::NameView apex, const dns::ZoneChange& change);
    [[nodiscard]] Kept<void> confirm_copy(dns::NameView apex);
    // The zone answers SERVFAIL until install_copy().
    [[nodiscard]] Kept<void> expire_copy(dns::NameView apex);

private:
    [[nodiscard]] Kept<ZonePlan> make_plan(const config::Settings& settings) const;
    std::vector<std::string> carry_out(ZonePlan plan);
    void follow_file(KeptZone& zone, ZonePlan::Entry& entry, std::vector<std::string>& warnings);
    KeptZone& zone_named(dns::NameView apex);
    template <typename Job>
    auto change_zone(dns::NameView apex, dns::Origin asker, Job job);
    void publish(const KeptZone& zone);
    void save_later(const KeptZone& zone);

    dns::Shared& shared_;
    WriterThread& writer_;
    LoopThread& loader_;
    const std::filesystem::path shelf_;
    std::map<std::string, KeptZone> zones_;  // by their names in lower case

    mutable std::mutex listings_mutex_;
    std::map<dns::Name, ListedZone> listings_;
};

[[nodiscard]] ZoneKeeper::Built read_configured_zone(const config::ZoneSettings& zone,
                                                     const trie::Group& group);

}  // namespace graftd::daemon
