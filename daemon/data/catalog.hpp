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
        bool special_use_zones = false;
    };

    Catalog(dns::Shared& shared, WriterThread& writer, EventLoop& background,
            const std::filesystem::path& state_folder)
        : zones{shared, writer, background, state_folder},
          lists{shared, writer, background, state_folder},
          shared_{shared} {}

    // As those of Datasets, but these throw an error that names the cause.
    [[nodiscard]] static Warnings check(const config::Settings& settings);
    void start(const config::Settings& settings);
    [[nodiscard]] Plan prepare(const config::Settings& settings);
    Warnings commit(Plan plan);

    // It must have taken these settings.
    [[nodiscard]] std::vector<Subscription> subscriptions(const config::Settings& settings);

    // To be held while `size` bytes of a command's are loaded. Large loads go one at a time, which bounds the
    // memory of the staging tries.
    [[nodiscard]] std::unique_lock<std::mutex> turn_to_load(std::size_t size);

    Datasets<ZoneKind> zones;
    Datasets<ListKind> lists;

private:
    void serve_built_in_zones(bool serve);

    dns::Shared& shared_;
    std::mutex large_loads_;
};

}  // namespace graftd::daemon
