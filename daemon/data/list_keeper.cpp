#include "daemon/data/list_keeper.hpp"

#include <algorithm>

#include "daemon/data/refusals.hpp"
#include "daemon/system/log.hpp"

namespace graftd::daemon {
namespace {

using namespace lists;

std::unexpected<ZoneRefusal> refuse_as_transferred(const std::string& name) {
    return refuse(Kind::conflict,
                  fmt::format("blocklist {} comes from its primaries: change it there", name));
}

std::unexpected<ZoneRefusal> refuse_as_not_transferred(const std::string& name) {
    return refuse(Kind::conflict, fmt::format("blocklist {} no longer comes from this zone", name));
}

}  // namespace

ListKeeper::ListKeeper(dns::Blocklists& live, const dns::Clock& clock, WriterThread& writer,
                       LoopThread& loader, const std::filesystem::path& state_folder)
    : live_{live}, clock_{clock}, writer_{writer}, loader_{loader}, shelf_{state_folder / "blocklists"} {}

Kept<LoadedList> ListKeeper::load(const std::string& name, std::optional<dns::ListAction> action,
                                  dns::Input input) {
    return loader_.call([&]() -> Kept<LoadedList> {
        if (auto room = check_room(name); !room) return std::unexpected(std::move(room.error()));
        if (const auto known = slots_.find(name); known != slots_.end()) {
            const Slot& slot = known->second;
            if (slot.is_transferred()) return refuse_as_transferred(name);
            if (!action && slot.served) action = slot.served->summary.action;
            if (!action && slot.settings) action = slot.settings->action;
        }
        auto built =
            dns::read_list(std::move(input), name, action.value_or(dns::ListAction::nxdomain), group());
        if (!built) return refuse(built.error());

        Slot& slot = slot_named(name);
        const auto stored = store(slot, built->list, dns::Origin::command, slot.file());
        if (!stored) return refuse(stored.error());

        LoadedList loaded{.warnings = describe_unusable(*built), .replaced = slot.served.has_value()};
        serve(slot, std::move(built->list), dns::Origin::command);
        loaded.list = *slot.served;
        if (slot.settings) {
            loaded.warnings.push_back(fmt::format("this stands in place of {} until that file changes",
                                                  dns::printable(slot.settings->file.string())));
        }
        return loaded;
    });
}

Kept<ServedList> ListKeeper::remove(const std::string& name) {
    return loader_.call([&]() -> Kept<ServedList> {
        const auto known = slots_.find(name);
        if (known != slots_.end() && known->second.is_transferred()) return refuse_as_transferred(name);
        if (known == slots_.end() || !known->second.served) {
            return refuse(Kind::absent, "there is no blocklist " + name);
        }
        Slot& slot = known->second;
        const auto stored = slot.commit({.current = {dns::Origin::command}, .configured = slot.file()});
        if (!stored) return refuse(stored.error());

        ServedList removed = *slot.served;
        removed.overrides_file = slot.settings.has_value();
        stop_serving(slot);
        if (!slot.settings) slots_.erase(known);
        return removed;
    });
}

std::vector<ServedList> ListKeeper::list() const {
    const std::scoped_lock lock{listing_mutex_};
    return listing_;
}

std::optional<dns::HeldCopy> ListKeeper::held_copy(const std::string& name) {
    return loader_.call([&]() -> std::optional<dns::HeldCopy> {
        const Slot& slot = slot_named(name);
        if (!slot.served || slot.served->origin != dns::Origin::transfer ||
            slot.served->summary.soa.empty()) {
            return std::nullopt;
        }
        return dns::HeldCopy{dns::SoaNumbers::of(slot.served->summary.soa),
                             slot.unsaved_confirmation.value_or(slot.archive.manifest().refreshed)};
    });
}

Kept<void> ListKeeper::install_copy(dns::BuiltList built) {
    return loader_.call([&]() -> Kept<void> {
        const dns::ListSummary& summary = built.list.summary;
        Slot& slot = slot_named(summary.name);
        if (!slot.is_transferred() || *slot.settings->zone != summary.apex ||
            slot.settings->action != summary.action) {
            return refuse_as_not_transferred(summary.name);
        }
        const auto stored = store(slot, built.list, dns::Origin::transfer, {}, clock_.unix_time());
        if (!stored) return refuse(stored.error());
        for (const std::string& line : describe_unusable(built)) log::warning("{}", line);
        serve(slot, std::move(built.list), dns::Origin::transfer);
        return {};
    });
}

Kept<void> ListKeeper::confirm_copy(const std::string& name) {
    return loader_.call([&]() -> Kept<void> {
        Slot& slot = slot_named(name);
        if (!slot.is_transferred() || !slot.served) return refuse_as_not_transferred(name);
        dns::Manifest next = slot.archive.manifest();
        next.refreshed = clock_.unix_time();
        slot.unsaved_confirmation = next.refreshed;
        if (const auto stored = slot.commit(std::move(next)); !stored) return refuse(stored.error());
        return {};
    });
}

dns::Stored<void> ListKeeper::Slot::commit(dns::Manifest next) {
    if (auto stored = archive.commit(std::move(next)); !stored) return stored;
    unsaved_file.reset();
    unsaved_confirmation.reset();
    return {};
}

ListKeeper::Slot& ListKeeper::slot_named(const std::string& name) {
    return slots_.try_emplace(name, Slot{dns::Archive{shelf_, name}}).first->second;
}

// A configured list keeps its place even while it is not served.
Kept<void> ListKeeper::check_room(const std::string& name) const {
    const std::size_t others = std::ranges::count_if(slots_, [&](const auto& named) {
        return named.first != name && (named.second.served || named.second.settings);
    });
    if (others >= dns::Blocklists::max_lists) return refuse_as_too_many(dns::Blocklists::max_lists);
    return {};
}

dns::Stored<void> ListKeeper::store(Slot& slot, const dns::StagedList& list, dns::Origin origin,
                                    dns::Fingerprint configured, std::int64_t refreshed) {
    const auto part =
        slot.archive.write_part(dns::list_format, [&](dns::StateWriter& out) { list.save(out); });
    if (!part) return std::unexpected(part.error());
    return slot.commit(
        {.current = {origin, {*part}}, .configured = std::move(configured), .refreshed = refreshed});
}

void ListKeeper::serve(Slot& slot, dns::StagedList list, dns::Origin origin) {
    ServedList served{list.summary, origin, origin == dns::Origin::command && slot.settings};
    trie::Trie old = writer_.call([&] { return live_.install(std::move(list)); });
    log::info("blocklist {} {}: {} rules, action {}", served.summary.name,
              slot.served ? "replaced" : "loaded", served.summary.counts.rules,
              to_text(served.summary.action));
    slot.served = std::move(served);
    publish_listing();
    // Here and now, so that quick changes cannot pile up old versions.
    old.drain();
}

void ListKeeper::stop_serving(Slot& slot) {
    trie::Trie old = writer_.call([&] { return live_.remove(slot.archive.name()); });
    log::info("blocklist {} removed", slot.archive.name());
    slot.served.reset();
    publish_listing();
    old.drain();
}

void ListKeeper::publish_listing() {
    std::vector<ServedList> listing;
    for (const auto& [name, slot] : slots_) {
        if (slot.served) listing.push_back(*slot.served);
    }
    const std::scoped_lock lock{listing_mutex_};
    listing_ = std::move(listing);
}

}  // namespace graftd::daemon
