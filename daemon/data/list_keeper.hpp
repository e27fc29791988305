// Makes every change to the blocklists, one at a time, and stores each before anyone can see it.
// The slow part is done on the loader's thread; the writer only swaps.
//
// Any thread but those two may call, outside a ReadGuard, and waits. A refused change has changed nothing.
#pragma once

#include <map>
#include <mutex>

#include "daemon/data/configured_list.hpp"
#include "daemon/data/outcomes.hpp"
#include "daemon/data/writer_thread.hpp"
#include "dns/policy/blocklists.hpp"
#include "dns/transfer/receiver.hpp"

namespace graftd::daemon {

struct ServedList {
    dns::ListSummary summary;
    dns::Origin origin{};
    bool overrides_file = false;
};

struct LoadedList {
    ServedList list;
    std::vector<std::string> warnings;
    bool replaced = false;
};

// The lists of a configuration by name, read and checked but not yet served. Dropping it changes nothing.
using ListPlan = std::map<std::string, ConfiguredList>;

class ListKeeper {
public:
    using Configured = std::span<const config::BlocklistSettings>;

    ListKeeper(dns::Blocklists& live, const dns::Clock& clock, WriterThread& writer, LoopThread& loader,
               const std::filesystem::path& state_folder);

    // Serves the stored and the configured lists, reading them on the calling thread. It comes before any
    // other call, with the writer running.
    [[nodiscard]] Kept<void> start(Configured lists);

    // For a reload, one at a time.
    [[nodiscard]] Kept<ListPlan> prepare(Configured lists);
    // Returns the warnings, which are also logged.
    std::vector<std::string> commit(ListPlan plan);

    // For graftctl. Both refuse a list that is transferred. With no action, a list keeps the one it has.
    [[nodiscard]] Kept<LoadedList> load(const std::string& name, std::optional<dns::ListAction> action,
                                        dns::Input input);
    [[nodiscard]] Kept<ServedList> remove(const std::string& name);

    // In order of their names. This one does not wait for a change that is under way.
    [[nodiscard]] std::vector<ServedList> list() const;

    // For transfers. The last two refuse a list that is no longer configured so, as after a reload.
    [[nodiscard]] const trie::Group& group() const noexcept { return live_.group(); }
    [[nodiscard]] std::optional<dns::HeldCopy> held_copy(const std::string& name);
    [[nodiscard]] Kept<void> install_copy(dns::BuiltList built);
    [[nodiscard]] Kept<void> confirm_copy(const std::string& name);

private:
    struct Slot {
        dns::Archive archive;
        std::optional<config::BlocklistSettings> settings;
        std::optional<ServedList> served;
        // These take effect even if they cannot be stored. While set, they overrule the manifest.
        std::optional<dns::Fingerprint> unsaved_file;
        std::optional<std::int64_t> unsaved_confirmation;

        [[nodiscard]] const dns::Fingerprint& file() const noexcept {
            return unsaved_file ? *unsaved_file : archive.manifest().configured;
        }
        [[nodiscard]] dns::Stored<void> commit(dns::Manifest next);
        [[nodiscard]] bool is_transferred() const noexcept { return settings && settings->is_transferred(); }
    };
    using Warnings = std::vector<std::string>;

    // list_keeper.cpp
    [[nodiscard]] Slot& slot_named(const std::string& name);
    [[nodiscard]] Kept<void> check_room(const std::string& name) const;
    [[nodiscard]] static dns::Stored<void> store(Slot& slot, const dns::StagedList& list, dns::Origin origin,
                                                 dns::Fingerprint configured, std::int64_t refreshed = 0);
    void serve(Slot& slot, dns::StagedList list, dns::Origin origin);
    void stop_serving(Slot& slot);
    void publish_listing();

    // list_plan.cpp
    [[nodiscard]] dns::Fingerprint last_seen(const std::string& name) const;
    [[nodiscard]] Kept<ConfiguredList> read_at_start(const config::BlocklistSettings& settings);
    [[nodiscard]] Kept<void> restore_at_start(Slot& slot, ConfiguredList* configured);
    [[nodiscard]] dns::Stored<void> restore(Slot& slot, const config::BlocklistSettings* settings);
    [[nodiscard]] Kept<void> check_room(const ListPlan& plan) const;
    Warnings carry_out(ListPlan plan);
    void take_file(Slot& slot, ConfiguredList configured, Warnings& warnings);
    void take_transfer(Slot& slot, Warnings& warnings);
    void withdraw(Slot& slot, Warnings& warnings);

    dns::Blocklists& live_;
    const dns::Clock& clock_;
    WriterThread& writer_;
    LoopThread& loader_;
    const std::filesystem::path shelf_;
    std::map<std::string, Slot> slots_;  // belongs to the loader

    mutable std::mutex listing_mutex_;
    std::vector<ServedList> listing_;
};

}  // namespace graftd::daemon
