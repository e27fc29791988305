// The process-wide state that every reader answers from, and the writer's side of it. What a client sees of
// it is a ClientView.
#pragma once

#include <cassert>
#include <filesystem>
#include <map>
#include <mutex>

#include "dns/cache/cache_file.hpp"
#include "dns/cache/flush_log.hpp"
#include "dns/dnssec/anchor_tracker.hpp"
#include "dns/dnssec/missing_domains.hpp"
#include "dns/engine/configuration.hpp"
#include "dns/policy/blocklists.hpp"
#include "dns/policy/rate_limiter.hpp"
#include "dns/resolver/server_table.hpp"
#include "dns/zone/zones.hpp"

namespace graftd::dns {

class ZoneEdit;

struct Hooks {
    // From any thread: maintain() has work to do.
    std::function<void()> wake_writer = [] {};
    // For the log, from the constructor and the writer.
    std::function<void(const std::string&)> inform = [](const std::string&) {};
    std::function<void(const std::string&)> warn = [](const std::string&) {};
    // From the writer: runs a job that waits for the disk on some other thread, in order. It may warn.
    std::function<void(std::function<void()>)> in_background = [](const std::function<void()>& job) {
        job();
    };
};

class Shared {
public:
    // It keeps the files `cache`, `flushes`, `servers`, `anchors` and `missing-domains` and the folder
    // `view-caches` in `state_folder`, or none if that is empty.
    Shared(Settings settings, const Clock& time_source, std::filesystem::path state_folder, Hooks hooks);

    // For any thread.

    [[nodiscard]] const std::shared_ptr<const Settings>& settings(
        const rcu::ReadGuard& guard) const noexcept {
        return configuration(guard).settings();
    }
    [[nodiscard]] std::shared_ptr<const Settings> present_settings() const noexcept {
        const rcu::ReadGuard guard;
        return settings(guard);
    }
    [[nodiscard]] const Configuration& configuration(const rcu::ReadGuard& guard) const noexcept {
        return configuration_.get(guard);
    }
    // The top level's if the name is empty.
    [[nodiscard]] std::optional<ViewId> id_of(std::string_view view) const noexcept {
        const rcu::ReadGuard guard;
        const ClientView* const found =
            view.empty() ? &configuration(guard).top_level() : configuration(guard).find(view);
        return found != nullptr ? std::optional{found->id} : std::nullopt;
    }
    // It is made when first asked for, and lasts as long as this does. It takes a lock, so it is not for
    // readers.
    [[nodiscard]] ViewData& data_of(const std::string& view);
    // One of these at a time. Answers go on meanwhile.
    [[nodiscard]] Stored<std::size_t> save_cache() const;
    // Sees to it that a crash cannot bring back what has been flushed.
    [[nodiscard]] Stored<void> make_flushes_last() const;

    // For the thread that `writer` names, outside any ReadGuard.

    // Does a bounded slice of upkeep. Returns how soon to call it again, unless woken first.
    Duration maintain();
    // Drops only the cached data that rests on what has changed.
    void configure(Settings settings);
    // The top level's partition stands for all.
    void flush(NameView name, bool tree, Partition partition = {});
    // To be called once the zones are in. A missing file is an error of kind `missing`.
    [[nodiscard]] Stored<std::size_t> load_cache();

    // These three also need the right to change the zones, and drop the cached data that the change affects.
    // Two hand back the old version. `view` holds the zone, or is null for the top level.
    std::optional<StagedZone> install_zone(StagedZone zone, ViewData* view = nullptr);
    std::optional<StagedZone> remove_zone(NameView apex, ViewData* view = nullptr);
    // It only publishes the edit. If it throws, `on_published` has been called if, and only if, that was
    // done.
    void edit_zone(ZoneEdit& edit, const std::function<void()>& on_published = {}, ViewData* view = nullptr);

    ThreadOwner writer;
    const Clock& clock;
    PublishedLocalNames local_names;
    Zones zones;
    Blocklists blocklists;
    Cache cache;
    FlushLog flushes;
    Keyring keyring;
    MissingDomains missing_domains;
    RateLimiter rate_limiter;
    ServerTable servers;

private:
    [[nodiscard]] Configuration configuration_of(Settings settings, const Configuration* before);
    void publish(Settings settings);
    // Says whether the cache may owe anything to the view's zones.
    bool note_delegations(ViewData& view, const std::optional<ZoneContent>& zone);
    // Of each partition but the top level's.
    [[nodiscard]] std::map<Partition, Dependencies> dependencies_of_views() const;
    [[nodiscard]] std::filesystem::path file_of(Partition partition) const;
    [[nodiscard]] Dependencies dependencies() const;
    [[nodiscard]] Dependencies root_dependencies(const rcu::ReadGuard& guard) const;
    [[nodiscard]] bool has_route_into(NameView domain) const noexcept;
    void load_state();
    void save_anchors();
    void track_anchors(const CacheEntry& cache_entry) noexcept;
    void track_missing_domains(const CacheEntry& cache_entry) noexcept;

    std::filesystem::path state_folder_;
    Hooks hooks_;
    const trie::SipKey own_cookie_secret_ = trie::random_sip_key();  // while none is configured
    mutable std::mutex view_data_mutex_;
    std::map<std::string, ViewData> view_data_;
    rcu::Published<Configuration> configuration_;
    AnchorTracker anchor_tracker_;
    ServerTable::Handle server_sweeper_;
    Instant next_sweep_{};
};

}  // namespace graftd::dns
