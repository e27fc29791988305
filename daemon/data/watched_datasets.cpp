#include "daemon/data/watched_datasets.hpp"

#include <algorithm>

#include "daemon/system/log.hpp"

namespace graftd::daemon {

WatchedDatasets::WatchedDatasets(Catalog& catalog, const config::Settings& settings) {
    for (const config::ZoneSettings& zone : settings.zones) add(catalog.zones, zone);
    for (const config::BlocklistSettings& list : settings.blocklists) add(catalog.lists, list);
    for (const config::ViewSources& view : settings.views) {
        for (const config::ZoneSettings& zone : view.zones) add(catalog.zones_of(view.name), zone);
    }
}

// The first poll compares the content, since a file may have changed after the catalog read it.
template <typename Kind>
void WatchedDatasets::add(Datasets<Kind>& datasets, const typename Kind::Settings& settings) {
    if (!settings.is_watched) return;
    const auto reread = [&datasets, settings](trie::FunctionRef<bool()> is_whole) {
        return datasets.reread(settings, is_whole);
    };
    const auto included_files = [&datasets, name = Kind::name_of(settings)] {
        return datasets.with(
            name, [](const Dataset<Kind>& dataset) { return Kind::included_files(dataset.file()); });
    };
    watched_.push_back({reread, included_files, {FileWatch{settings.file.string()}}});
    follow_includes(watched_.back());
}

void WatchedDatasets::poll() {
    std::ranges::for_each(watched_, follow);
}

// A file that is missing from an $INCLUDE, or could not be opened, gives no sign when it is there at last. So
// a failure is tried again, ever more seldom.
void WatchedDatasets::follow(Watched& watched) {
    constexpr Duration longest_pause = std::chrono::minutes{5};
    const bool has_changed = std::ranges::count_if(watched.files, &FileWatch::poll) > 0;
    if (!has_changed && (watched.fault.empty() || steady_now() < watched.next_try)) return;
    const auto is_whole = [&] { return std::ranges::all_of(watched.files, &FileWatch::is_as_polled); };
    const DataResult<> outcome = watched.reread(is_whole);
    if (!is_whole()) return;

    std::ranges::for_each(watched.files, &FileWatch::note_read);
    follow_includes(watched);
    const std::string before = std::exchange(watched.fault, outcome ? "" : outcome.error().text);
    if (outcome) {
        if (!before.empty()) log::info("{} is sound again", watched.files.front().path());
        return;
    }
    if (watched.fault != before) log::warning("{}; its last good version stays", watched.fault);
    watched.pause = has_changed ? std::chrono::seconds{1} : std::min(2 * watched.pause, longest_pause);
    watched.next_try = steady_now() + watched.pause;
    // The fault may lie in a file that no good version has included yet.
    const std::string& culprit = outcome.error().error.file;
    if (!culprit.empty() && std::ranges::count(watched.files, culprit, &FileWatch::path) == 0)
        watched.files.emplace_back(culprit).note_read();
}

void WatchedDatasets::follow_includes(Watched& watched) {
    std::vector<FileWatch> files{watched.files.front()};
    for (std::string& path : watched.included_files()) {
        const auto known = std::ranges::find(watched.files, path, &FileWatch::path);
        files.push_back(known != watched.files.end() ? *known : FileWatch{std::move(path)});
    }
    watched.files = std::move(files);
}

std::vector<FileStatus> WatchedDatasets::statuses() const {
    std::vector<FileStatus> statuses;
    statuses.reserve(watched_.size());
    for (const Watched& watched : watched_)
        statuses.push_back({dns::printable(watched.files.front().path()), !watched.fault.empty()});
    return statuses;
}

}  // namespace graftd::daemon
