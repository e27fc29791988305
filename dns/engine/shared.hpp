// The data that every reader answers from, and the writer's side of it. One for the whole process.
#pragma once

#include <filesystem>

#include "dns/cache/cache_file.hpp"
#include "dns/cache/flush_log.hpp"
#include "dns/dnssec/anchor_tracker.hpp"
#include "dns/engine/settings.hpp"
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
};

class Shared {
public:
    // It keeps the files `cache`, `flushes`, `servers` and `anchors` in `state_folder`, or none if that is
    // empty.
    Shared(Settings settings, const Clock& time_source, std::filesystem::path state_folder, Hooks hooks);

    // For any thread.

    [[nodiscard]] const std::shared_ptr<const Settings>& settings(
        const rcu::ReadGuard& guard) const noexcept {
        return settings_.get(guard);
    }
    // One of these at a time. Answers go on meanwhile.
    [[nodiscard]] Stored<std::size_t> save_cache() const;
    // Sees to it that a crash cannot bring back what has been flushed.
    [[nodiscard]] Stored<void> make_flushes_last() const;

    // For the writer, outside any ReadGuard.

    // Does a bounded slice of upkeep. Returns how soon to call it again, unless woken first.
    Duration maintain();
    // Drops only the cached data that rests on what has changed.
    void configure(Settings settings);
    void flush(NameView name, bool tree);
    // To be called once the zones are in. A missing file is an error of kind `missing`.
    [[nodiscard]] Stored<std::size_t> load_cache();

    // These three also drop the cached data that the change affects. Two hand back the old version.
    std::optional<StagedZone> install_zone(StagedZone zone);
    std::optional<StagedZone> remove_zone(NameView apex);
    // If it throws, `on_applied` has been called if, and only if, the zone has changed.
    void edit_zone(ZoneEdit& edit, const std::function<void()>& on_applied = {});

    const Clock& clock;
    Zones zones;
    Blocklists blocklists;
    Cache cache;
    FlushLog flushes;
    Keyring keyring;
    RateLimiter rate_limiter;
    ServerTable servers;

private:
    [[nodiscard]] Dependencies dependencies() const;
    [[nodiscard]] Dependencies root_dependencies(const rcu::ReadGuard& guard) const;
    void load_state();
    void track_anchors(const CacheEntry& cache_entry) noexcept;

    std::filesystem::path state_folder_;
    Hooks hooks_;
    const trie::SipKey own_cookie_secret_ = trie::random_sip_key();  // while none is configured
    rcu::Published<std::shared_ptr<const Settings>> settings_;
    AnchorTracker anchor_tracker_;
    ServerTable::Handle server_sweeper_;
    Instant next_sweep_{};
};

}  // namespace graftd::dns
