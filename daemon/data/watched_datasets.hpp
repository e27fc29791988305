// The zones and lists whose files are followed as they change. It belongs to the thread that reloads.
#pragma once

#include "daemon/data/catalog.hpp"
#include "daemon/system/file_watch.hpp"

namespace graftd::daemon {

class WatchedDatasets {
public:
    WatchedDatasets() = default;
    // The catalog must have taken these settings.
    WatchedDatasets(Catalog& catalog, const config::Settings& settings);

    [[nodiscard]] bool empty() const noexcept { return watched_.empty(); }
    // Takes in the files that have changed and come to rest, and logs new faults.
    void poll();
    [[nodiscard]] std::vector<FileStatus> statuses() const;

private:
    struct Watched {
        std::function<DataResult<>(trie::FunctionRef<bool()> is_whole)> reread;
        std::function<std::vector<std::string>()> included_files;
        std::vector<FileWatch> files;  // the configured one first
        std::string fault;
        Duration pause{};
        Instant next_try{};
    };

    template <typename Kind>
    void add(Datasets<Kind>& datasets, const typename Kind::Settings& settings);
    static void follow(Watched& watched);
    static void follow_includes(Watched& watched);

    std::vector<Watched> watched_;
};

}  // namespace graftd::daemon
