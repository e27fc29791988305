// The process-wide state that every reader answers from, and the writer's side of it. What a client sees of
// it is a ClientView.
#pragma once

#include <filesystem>

#include <cassert>

#include "dns/cache/cache_file.hpp"
#include "dns/cache/flush_log.hpp"
#include "dns/dnssec/anchor_tracker.hpp"
#include "dns/dnssec/missing_domains.hpp"
#include "dns/engine/request.hpp"
#include "dns/engine/settings.hpp"
#include "dns/policy/blocklists.hpp"
#include "dns/policy/rate_limiter.hpp"
#include "dns/resolver/client_view.hpp"
#include "dns/resolver/server_table.hpp"
#include "dns/zone/zones.hpp"

namespace graftd::dns {

class LocalNames;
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
    // It keeps the files `cache`, `flushes`, `servers`, `anchors` and `missing-domains` in `state_folder`, or
    // none if that is empty.
    Shared(Settings settings, const Clock& time_source, std::filesystem::path state_folder, Hooks hooks);

    // For any thread.

    [[nodiscard]] const std::shared_ptr<const Settings>& settings(
        const rcu::ReadGuard& guard) const noexcept {
        return configuration_.get(guard).settings;
    }
    [[nodiscard]] const std::shared_ptr<const ClientView>& view(const rcu::ReadGuard& guard,
                                                                ViewId id) const noexcept {
        return configuration_.get(guard).views[std::to_underlying(id)];
    }
    // The configuration has only the top level so far.
    [[nodiscard]] static ViewId view_for(const Client& /*client*/) noexcept { return ViewId::top_level; }
    // One of these at a time. Answers go on meanwhile.
    [[nodiscard]] Stored<std::size_t> save_cache() const;
    // Sees to it that a crash cannot bring back what has been flushed.
    [[nodiscard]] Stored<void> make_flushes_last() const;

    // For the thread that `writer` names, outside any ReadGuard.

    // Does a bounded slice of upkeep. Returns how soon to call it again, unless woken first.
    Duration maintain();
    // Drops only the cached data that rests on what has changed.
    void configure(Settings settings);
    void flush(NameView name, bool tree);
    // To be called once the zones are in. A missing file is an error of kind `missing`.
    [[nodiscard]] Stored<std::size_t> load_cache();

    // These three also need the right to change the zones, and drop the cached data that the change affects.
    // Two hand back the old version.
    std::optional<StagedZone> install_zone(StagedZone zone);
    std::optional<StagedZone> remove_zone(NameView apex);
    // It only publishes the edit. If it throws, `on_published` has been called if, and only if, that was
    // done.
    void edit_zone(ZoneEdit& edit, const std::function<void()>& on_published = {});

    ThreadOwner writer;
    const Clock& clock;
    rcu::Published<std::shared_ptr<const LocalNames>> local_names;  // null while there are none
    Zones zones;
    Blocklists blocklists;
    Cache cache;
    FlushLog flushes;
    Keyring keyring;
    MissingDomains missing_domains;
    RateLimiter rate_limiter;
    ServerTable servers;

private:
    // Published as one, so that no reader has the settings of one reload and a view of another.
    struct Configuration {
        std::shared_ptr<const Settings> settings;
        std::vector<std::shared_ptr<const ClientView>> views;  // by their ids
    };

    [[nodiscard]] Configuration configuration_of(Settings settings) const;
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
    rcu::Published<Configuration> configuration_;
    AnchorTracker anchor_tracker_;
    ServerTable::Handle server_sweeper_;
    Instant next_sweep_{};
};

}  // namespace graftd::dns
