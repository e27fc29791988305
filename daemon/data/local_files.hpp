// The hosts and lease files, each in its last good version. It belongs to one thread at a time.
#pragma once

#include "config/local.hpp"
#include "daemon/data/data_error.hpp"
#include "daemon/system/file_watch.hpp"
#include "dns/local/local_names.hpp"

namespace graftd::daemon {

class LocalFiles {
public:
    LocalFiles() = default;
    // Reads them all. Throws an error that names the cause if a hosts file is at fault. A lease file is
    // another program's, so its fault is only among the warnings().
    explicit LocalFiles(const config::LocalSettings& settings);

    // Takes the last good version of each file that it could not read itself.
    void inherit(const LocalFiles& earlier);
    // Reads the files that have changed and come to rest, and logs new faults. Says whether it has new data.
    bool poll();

    // The sources borrow the hosts.
    void add_to(dns::LocalNames::Sources& sources) const;
    [[nodiscard]] Warnings warnings() const;
    [[nodiscard]] std::vector<FileStatus> statuses() const;

private:
    // Kea moves the older part of its leases to PATH.2, by way of PATH.1, when it cleans up.
    enum class Kind : std::uint8_t { hosts, leases, older_kea_leases };
    using Place = std::pair<Kind, std::string>;

    struct File {
        FileWatch watch;
        std::string fault;
        std::vector<dns::Host> hosts;
        dns::Leases leases;
    };

    [[nodiscard]] std::vector<Place> find_places() const;
    static bool read(const Place& place, File& file, bool is_first);
    static bool follow(const Place& place, File& file);

    std::vector<std::filesystem::path> hosts_;
    std::vector<std::filesystem::path> leases_;
    std::vector<Place> order_;  // each is in files_
    std::map<Place, File> files_;
};

}  // namespace graftd::daemon
