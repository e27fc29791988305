// The part of the ListKeeper that brings the lists into line with a configuration.
#include <algorithm>

#include "daemon/data/list_keeper.hpp"
#include "daemon/data/refusals.hpp"
#include "daemon/system/log.hpp"

namespace graftd::daemon {
namespace {

using namespace lists;

// Whether it is there only because a configuration asked for it.
bool rests_on_configuration(const dns::Manifest& manifest) noexcept {
    return !manifest.configured.empty() || manifest.current.origin != dns::Origin::command;
}

}  // namespace

Kept<void> ListKeeper::start(Configured lists) {
    auto archives = dns::Archive::open_all(shelf_, [](const std::string& line) { log::error("{}", line); });
    if (!archives) return refuse(archives.error());
    for (dns::Archive& archive : *archives) {
        const std::string name = archive.name();
        slots_.emplace(name, Slot{std::move(archive)});
    }

    ListPlan plan;
    for (const config::BlocklistSettings& settings : lists) {
        auto configured = read_at_start(settings);
        if (!configured) return std::unexpected(std::move(configured.error()));
        plan.emplace(settings.name, std::move(*configured));
    }
    for (auto& [name, slot] : slots_) {
        const auto planned = plan.find(name);
        auto restored = restore_at_start(slot, planned == plan.end() ? nullptr : &planned->second);
        if (!restored) return restored;
    }
    if (auto room = check_room(plan); !room) return room;
    carry_out(std::move(plan));
    return {};
}

// Lists are downloaded with nobody watching, and a bad download must not keep the resolver from starting.
Kept<ConfiguredList> ListKeeper::read_at_start(const config::BlocklistSettings& settings) {
    const dns::Fingerprint seen = last_seen(settings.name);
    auto configured = read_configured_list(settings, group(), seen);
    if (configured) return std::move(*configured);
    if (seen.empty()) return refuse(configured.error());
    log::error("{}; blocklist {} stays as it was", to_text(configured.error()), settings.name);
    return ConfiguredList{settings, seen};
}

Kept<void> ListKeeper::restore_at_start(Slot& slot, ConfiguredList* configured) {
    if (configured != nullptr) slot.settings = configured->settings;
    if (!slot.archive.manifest().current.exists() || (configured != nullptr && configured->built)) return {};

    const auto restored = restore(slot, configured != nullptr ? &configured->settings : nullptr);
    if (restored) return {};
    const dns::StoreError& error = restored.error();
    if (error.kind != dns::StoreError::Kind::damaged && error.kind != dns::StoreError::Kind::missing) {
        return refuse(error);
    }
    log::error("the stored blocklist {} is not used: {}", slot.archive.name(),
               slot.archive.keep_damaged(error));
    slot.unsaved_file.emplace();
    if (const auto forgotten = slot.commit({}); !forgotten) log::warning("{}", forgotten.error().text);
    if (configured == nullptr) return {};

    auto again = read_configured_list(configured->settings, group());
    if (!again) return refuse(again.error());
    *configured = std::move(*again);
    return {};
}

dns::Stored<void> ListKeeper::restore(Slot& slot, const config::BlocklistSettings* settings) {
    const dns::Version& version = slot.archive.manifest().current;
    std::optional<dns::ListAction> action;
    if (settings != nullptr && version.origin == dns::Origin::transfer) action = settings->action;
    auto list = dns::StagedList::load(slot.archive.path_of(version.parts.front()), slot.archive.name(),
                                      group(), action);
    if (!list) return std::unexpected(std::move(list.error()));
    serve(slot, std::move(*list), version.origin);
    return {};
}

// While the disk is behind, the file counts as new: it is read again, and storing it is tried again.
dns::Fingerprint ListKeeper::last_seen(const std::string& name) const {
    const auto slot = slots_.find(name);
    return slot == slots_.end() || slot->second.unsaved_file ? dns::Fingerprint{} : slot->second.file();
}

Kept<ListPlan> ListKeeper::prepare(Configured lists) {
    return loader_.call([&]() -> Kept<ListPlan> {
        ListPlan plan;
        for (const config::BlocklistSettings& settings : lists) {
            auto configured = read_configured_list(settings, group(), last_seen(settings.name));
            if (!configured) return refuse(configured.error());
            plan.emplace(settings.name, std::move(*configured));
        }
        if (auto room = check_room(plan); !room) return std::unexpected(std::move(room.error()));
        return plan;
    });
}

Kept<void> ListKeeper::check_room(const ListPlan& plan) const {
    const std::size_t others = std::ranges::count_if(slots_, [&](const auto& named) {
        const auto& [name, slot] = named;
        return slot.served && !plan.contains(name) && !rests_on_configuration(slot.archive.manifest());
    });
    if (plan.size() + others > dns::Blocklists::max_lists)
        return refuse_as_too_many(dns::Blocklists::max_lists);
    return {};
}

std::vector<std::string> ListKeeper::commit(ListPlan plan) {
    return loader_.call([&] { return carry_out(std::move(plan)); });
}

ListKeeper::Warnings ListKeeper::carry_out(ListPlan plan) {
    Warnings warnings;
    for (auto& [name, slot] : slots_) {
        if (plan.contains(name)) continue;
        if (slot.settings || rests_on_configuration(slot.archive.manifest())) withdraw(slot, warnings);
        slot.settings.reset();
    }
    for (auto& [name, configured] : plan) {
        // A command may have taken the last place since the plan was made.
        if (const auto room = check_room(name); !room) {
            warnings.push_back(fmt::format("blocklist {} was not loaded: {}", name, room.error().text));
            continue;
        }
        Slot& slot = slot_named(name);
        slot.settings = configured.settings;
        slot.is_transferred() ? take_transfer(slot, warnings)
                              : take_file(slot, std::move(configured), warnings);
    }
    for (const std::string& warning : warnings) log::warning("{}", warning);
    return warnings;
}

void ListKeeper::take_file(Slot& slot, ConfiguredList configured, Warnings& warnings) {
    const std::string& name = configured.settings.name;
    const std::string file = dns::printable(configured.settings.file.string());
    dns::Manifest manifest = slot.archive.manifest();
    const bool was_commanded = manifest.current.origin == dns::Origin::command && !slot.unsaved_file;

    dns::Stored<void> stored;
    if (configured.built) {
        std::ranges::move(describe_unusable(*configured.built), std::back_inserter(warnings));
        if (was_commanded) {
            warnings.push_back(
                fmt::format("{} takes the place of what graftctl made of blocklist {}", file, name));
        }
        // The file is still there to be read again, so it is served even if its copy cannot be stored.
        slot.unsaved_file = configured.fingerprint;
        stored = store(slot, configured.built->list, dns::Origin::configuration, configured.fingerprint);
        serve(slot, std::move(configured.built->list), dns::Origin::configuration);
    } else {
        if (was_commanded) {
            warnings.push_back(fmt::format("blocklist {} stays as graftctl {} it, until {} changes", name,
                                           slot.served ? "loaded" : "removed", file));
        }
        const bool has_moved = manifest.configured != configured.fingerprint;
        manifest.configured = std::move(configured.fingerprint);
        if (has_moved) stored = slot.commit(std::move(manifest));
    }
    if (!stored)
        warnings.push_back(fmt::format("blocklist {} was not stored: {}", name, stored.error().text));
}

void ListKeeper::take_transfer(Slot& slot, Warnings& warnings) {
    const config::BlocklistSettings& settings = *slot.settings;
    if (!slot.served || slot.served->origin != dns::Origin::transfer ||
        slot.served->summary.apex != *settings.zone) {
        return withdraw(slot, warnings);
    }
    if (slot.served->summary.action == settings.action) return;
    if (const auto restored = restore(slot, &settings); !restored) {
        warnings.push_back(fmt::format("blocklist {} keeps its old action until the next transfer: {}",
                                       settings.name, restored.error().text));
    }
}

void ListKeeper::withdraw(Slot& slot, Warnings& warnings) {
    const std::string& name = slot.archive.name();
    if (slot.served && slot.served->origin == dns::Origin::command) {
        warnings.push_back(fmt::format(
            "the configuration of blocklist {} has changed, so what graftctl loaded is dropped", name));
    }
    slot.unsaved_file.emplace();
    if (slot.archive.manifest() != dns::Manifest{}) {
        const auto stored = slot.commit({});
        if (!stored)
            warnings.push_back(fmt::format("blocklist {} is still stored: {}", name, stored.error().text));
    }
    if (slot.served) stop_serving(slot);
}

}  // namespace graftd::daemon
