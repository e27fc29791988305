// The members of Shared that save and load the cache.
#include "dns/engine/shared.hpp"
#include "dns/engine/zone_impact.hpp"

namespace graftd::dns {
namespace {

constexpr std::string_view folder_of_views = "view-caches";

std::unexpected<StoreError> cannot(std::string_view what, const std::filesystem::path& path,
                                   std::error_code error) {
    return std::unexpected(StoreError{StoreError::Kind::system,
                                      fmt::format("cannot {} {}: {}", what, path.string(), error.message())});
}

}  // namespace

Dependencies Shared::root_dependencies(const rcu::ReadGuard& guard) const {
    const auto root = zones.find(guard, Name{}, NameKey{Name{}}, RrType::soa);
    return root ? root_copy_dependencies(root->content()) : Dependencies{};
}

Dependencies Shared::dependencies() const {
    const rcu::ReadGuard guard;
    Dependencies dependencies = dependencies_of(*settings(guard));
    for (const ZoneSummary& zone : zones.list()) {
        if (zone.built_in) continue;
        Dependencies own = zone.apex.is_root() ? root_dependencies(guard) : Dependencies{};
        if (own.empty()) own = {version_dependency(zone)};
        std::ranges::move(own, std::back_inserter(dependencies));
    }
    return dependencies;
}

std::map<Partition, Dependencies> Shared::dependencies_of_views() const {
    std::map<Partition, Dependencies> all;
    const Dependencies of_top_level = dependencies();
    const rcu::ReadGuard guard;
    const Configuration& present = configuration(guard);
    for (const ViewSettings& own : present.settings()->views) {
        const ClientView& view = *present.find(own.name);
        if (view.partition == Partition::top_level) continue;
        Dependencies& its = all[view.partition] = of_top_level;
        if (!view.zones_for_resolver.has_own()) continue;
        for (const ViewSettings::Zone& named : own.zones) {
            if (const auto zone = view.zones.find(guard, named.apex, NameKey{named.apex}, RrType::soa))
                its.push_back(version_dependency(zone->content().summary()));
        }
    }
    return all;
}

std::filesystem::path Shared::file_of(Partition partition) const {
    return state_folder_ / folder_of_views / fmt::format("{:016x}", std::to_underlying(partition));
}

Stored<std::size_t> Shared::save_cache() const {
    Stored<std::size_t> count = dns::save_cache(cache, dependencies(), clock, state_folder_ / "cache");
    const std::filesystem::path folder = state_folder_ / folder_of_views;
    std::set<std::filesystem::path> files;
    std::error_code error;
    for (const auto& [partition, its_dependencies] : dependencies_of_views()) {
        if (!count) return count;
        if (std::filesystem::create_directory(folder, error); error) return cannot("make", folder, error);
        const auto saved = dns::save_cache(cache, its_dependencies, clock, file_of(partition), partition);
        count = saved ? *count + *saved : saved;
        files.insert(file_of(partition));
    }
    for (std::filesystem::directory_iterator file{folder, error}, end; !error && file != end;
         file.increment(error)) {
        if (!files.contains(file->path())) std::filesystem::remove(file->path(), error);
    }
    return count;
}

Stored<void> Shared::make_flushes_last() const {
    if (auto saved = flushes.save(state_folder_ / "flushes"); !saved) return saved;
    bool has_removed = false;
    for (const std::filesystem::path& path : {state_folder_ / "cache", state_folder_ / folder_of_views}) {
        std::error_code error;
        has_removed = std::filesystem::remove_all(path, error) > 0 || has_removed;
        if (error) return cannot("remove", path, error);
    }
    return has_removed ? sync_folder(state_folder_) : Stored<void>{};
}

Stored<std::size_t> Shared::load_cache() {
    assert(writer.is_this_thread());
    Dependencies of_root;
    {
        const rcu::ReadGuard guard;
        of_root = root_dependencies(guard);
    }
    // A file may name the version of the root copy in place of its top-level domains.
    const auto restate = [&](Dependencies& saved) {
        if (!of_root.empty() && std::erase(saved, version_dependency(*zones.summary(Name{}))) > 0)
            saved.insert(saved.end(), of_root.begin(), of_root.end());
    };
    auto loaded = dns::load_cache(cache, dependencies(), clock, state_folder_ / "cache", restate);
    if (!loaded) return loaded;
    for (const auto& [partition, its_dependencies] : dependencies_of_views()) {
        const auto more =
            dns::load_cache(cache, its_dependencies, clock, file_of(partition), restate, partition);
        *loaded += more.value_or(0);
        if (!more && more.error().kind != StoreError::Kind::missing)
            hooks_.warn(more.error().text + "; those views start with an empty cache");
    }
    // The root's own data and denials may be of another serial, and the copy has them at hand.
    if (!of_root.empty()) cache.flush_name(Name{});
    return loaded;
}

}  // namespace graftd::dns
