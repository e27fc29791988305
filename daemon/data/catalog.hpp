// The datasets of every kind, and how they follow a configuration together. The threads are as for Datasets.
#pragma once

#include "daemon/data/datasets.hpp"
#include "daemon/data/list_kind.hpp"
#include "daemon/data/transfer/subscription.hpp"
#include "daemon/data/zone_kind.hpp"

namespace graftd::daemon {

class Catalog {
public:
    struct Plan {
        Datasets<ZoneKind>::Plan zones;
        Datasets<ListKind>::Plan lists;
        std::map<std::string, Datasets<ZoneKind>::Plan> zones_of_views;
        bool special_use_zones = false;
    };

    Catalog(dns::Shared& shared, WriterThread& writer, EventLoop& background,
            const std::filesystem::path& state_folder)
        : zones{shared, writer, background, state_folder},
          lists{shared, writer, background, state_folder},
          shared_{shared},
          writer_{writer},
          background_{background},
          state_folder_{state_folder} {}

    // As those of Datasets, but these throw an error that names the cause.
    [[nodiscard]] static Warnings check(const config::Settings& settings);
    void start(const config::Settings& settings);
    [[nodiscard]] Plan prepare(const config::Settings& settings);
    // What is going stays until the second call, which comes once the new views are in force.
    Warnings commit(Plan& plan);
    Warnings finish(const Plan& plan);

    // The zones that a view holds. Once there, they last as long as the catalog.
    [[nodiscard]] Datasets<ZoneKind>& zones_of(const std::string& view);

    // It must have taken these settings.
    [[nodiscard]] std::vector<Subscription> subscriptions(const config::Settings& settings);

    // To be held while `size` bytes of a command's are loaded. Large loads go one at a time, which bounds the
    // memory of the staging tries.
    [[nodiscard]] std::unique_lock<std::mutex> turn_to_load(std::size_t size);

    Datasets<ZoneKind> zones;
    Datasets<ListKind> lists;

private:
    void serve_built_in_zones(bool serve);
    [[nodiscard]] std::unique_ptr<Datasets<ZoneKind>> make_zones_of(const std::string& view);
    void add_view(std::unique_ptr<Datasets<ZoneKind>> of_view);

    dns::Shared& shared_;
    WriterThread& writer_;
    EventLoop& background_;
    const std::filesystem::path state_folder_;
    std::mutex large_loads_;
    std::mutex views_mutex_;  // for changes to views_, and for other threads than the one that reloads
    std::map<std::string, std::unique_ptr<Datasets<ZoneKind>>> views_;
};

}  // namespace graftd::daemon
