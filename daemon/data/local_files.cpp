#include "daemon/data/local_files.hpp"

#include <algorithm>
#include <set>
#include <stdexcept>

#include "daemon/system/log.hpp"

namespace graftd::daemon {
namespace {

constexpr const char* cannot_open = "cannot open: ";

// The path itself unless it is a folder that can be listed. Hidden files and editors' copies are left out.
std::vector<std::string> hosts_files_at(const std::filesystem::path& path) {
    std::vector<std::string> files;
    std::error_code error;
    for (std::filesystem::directory_iterator entry{path, error}, end; !error && entry != end;
         entry.increment(error)) {
        const std::string name = entry->path().filename().string();
        if (name.starts_with('.') || name.starts_with('#') || name.ends_with('~')) continue;
        std::error_code ignored;
        if (entry->is_regular_file(ignored)) files.push_back(entry->path().string());
    }
    if (error) return {path.string()};
    std::ranges::sort(files);
    return files;
}

template <typename Content>
std::expected<Content, dns::TextError> read_regular_file(
    const std::string& path, std::expected<Content, dns::TextError> (*parse)(dns::Input)) {
    auto input = dns::open_included_file(path, {});
    if (!input) return std::unexpected(dns::TextError{path, 0, cannot_open + input.error()});
    return parse(std::move(*input));
}

}  // namespace

LocalFiles::LocalFiles(const config::LocalSettings& settings)
    : hosts_{settings.hosts}, leases_{settings.leases}, order_{find_places()} {
    for (const Place& place : order_) {
        File& file = files_.try_emplace(place, FileWatch{place.second}).first->second;
        read(place, file, true);
        if (place.first == Kind::hosts && !file.fault.empty()) throw std::runtime_error{file.fault};
    }
}

std::vector<LocalFiles::Place> LocalFiles::find_places() const {
    std::vector<Place> places;
    std::set<std::string> known;
    const auto add = [&](Kind kind, const std::string& path) {
        if (known.insert(path).second) places.emplace_back(kind, path);
    };
    for (const std::filesystem::path& path : hosts_) {
        for (const std::string& file : hosts_files_at(path)) add(Kind::hosts, file);
    }
    for (const std::filesystem::path& path : leases_) {
        for (const char* const suffix : {".2", ".1"}) {
            const std::filesystem::path older = path.string() + suffix;
            if (std::ranges::count(leases_, older) == 0) add(Kind::older_kea_leases, older.string());
        }
        add(Kind::leases, path.string());
    }
    return places;
}

// What was read while the file changed is used only if there is nothing else.
bool LocalFiles::read(const Place& place, File& file, bool is_first) {
    const std::string& path = place.second;
    File next{file.watch};
    std::optional<dns::TextError> fault;
    if (place.first == Kind::hosts) {
        auto hosts = read_regular_file(path, dns::read_hosts);
        if (hosts) next.hosts = std::move(*hosts);
        if (!hosts) fault = hosts.error();
    } else if (!file.watch.is_missing()) {
        auto found = read_regular_file(path, dns::read_leases);
        if (found && (place.first == Kind::leases || found->format == dns::LeaseFile::Format::kea))
            next.leases = std::move(found->leases);
        if (!found) fault = found.error();
    }
    if (!is_first && !file.watch.is_as_polled()) return false;

    if (fault) {
        file.fault = dns::printable(to_text(*fault));
    } else {
        file = std::move(next);
    }
    // A file that could not be opened is tried again, as the cause may be a lack of descriptors.
    if (!fault || !fault->cause.starts_with(cannot_open)) file.watch.note_read();
    return !fault;
}

bool LocalFiles::follow(const Place& place, File& file) {
    if (!file.watch.poll()) return false;
    const bool was_failing = !file.fault.empty();
    const bool is_new = read(place, file, false);
    if (is_new && was_failing) log::info("{} is sound again", place.second);
    if (!was_failing && !file.fault.empty()) log::warning("{}; its last good version stays", file.fault);
    return is_new;
}

void LocalFiles::inherit(const LocalFiles& earlier) {
    for (auto& [place, file] : files_) {
        const auto old = earlier.files_.find(place);
        if (!file.fault.empty() && old != earlier.files_.end()) file.leases = old->second.leases;
    }
}

bool LocalFiles::poll() {
    std::vector<Place> places = find_places();
    std::set<Place> added;
    bool is_new = false;
    if (places != order_) {
        std::set<Place> wanted{places.begin(), places.end()};
        // A folder that cannot be listed stands in the place of its files, which are kept meanwhile.
        for (const Place& place : order_) {
            const std::string folder = std::filesystem::path{place.second}.parent_path().string();
            const bool is_unlisted =
                wanted.contains({Kind::hosts, folder}) || wanted.contains({Kind::hosts, folder + '/'});
            if (place.first == Kind::hosts && is_unlisted && wanted.insert(place).second)
                places.push_back(place);
        }
        for (const Place& place : places) {
            // A new file is first polled at the next turn, to see that it is at rest.
            if (files_.try_emplace(place, FileWatch{place.second}).second) added.insert(place);
        }
        is_new = places != order_;
        order_ = std::move(places);
        std::erase_if(files_, [&](const auto& each) { return !wanted.contains(each.first); });
    }
    for (auto& [place, file] : files_) is_new = (!added.contains(place) && follow(place, file)) || is_new;
    return is_new;
}

void LocalFiles::add_to(dns::LocalNames::Sources& sources) const {
    dns::Leases of_one_server;
    for (const Place& place : order_) {
        const File& file = files_.at(place);
        if (place.first == Kind::hosts) sources.hosts.emplace_back(file.hosts);
        for (const auto& [address, lease] : file.leases) of_one_server[address] = lease;
        if (place.first != Kind::leases) continue;
        for (const auto& [address, lease] : std::exchange(of_one_server, {})) {
            dns::Lease& known = sources.leases[address];
            if (lease.ends > known.ends) known = lease;
        }
    }
}

Warnings LocalFiles::warnings() const {
    Warnings warnings;
    for (const auto& [place, file] : files_) {
        if (!file.fault.empty()) warnings.push_back(file.fault);
    }
    return warnings;
}

std::vector<FileStatus> LocalFiles::statuses() const {
    std::vector<FileStatus> statuses;
    for (const auto& [place, file] : files_) {
        if (place.first != Kind::older_kea_leases || !file.fault.empty())
            statuses.push_back({dns::printable(place.second), !file.fault.empty()});
    }
    return statuses;
}

}  // namespace graftd::daemon
