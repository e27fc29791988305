// What the configuration leaves to the host: the addresses of its interfaces, the networks that it is
// attached to, and the servers in its resolv.conf files. It belongs to one thread at a time.
#pragma once

#include <map>

#include "config/settings.hpp"
#include "daemon/data/data_error.hpp"
#include "daemon/system/file_watch.hpp"
#include "daemon/system/interfaces.hpp"

namespace graftd::daemon {

// A link-local address needs a new socket when its interface comes back under another index.
struct InterfaceEndpoint {
    dns::Endpoint endpoint;
    std::uint32_t scope = 0;

    auto operator<=>(const InterfaceEndpoint&) const = default;
};

class HostSettings {
public:
    // Looks at the host once.
    explicit HostSettings(const config::Settings& settings);

    // Takes the last good version of each file that it could not read itself.
    void inherit(const HostSettings& earlier);

    [[nodiscard]] bool follows_addresses() const noexcept { return allows_local_ || !interfaces_.empty(); }
    [[nodiscard]] bool follows_files() const noexcept { return !files_.empty(); }
    // False if the kernel could not be asked.
    [[nodiscard]] bool read_addresses();
    // Reads the files that have changed and come to rest, and logs new faults. Says whether it has new data.
    bool poll_files();

    // Those of the configured interfaces, but for any that `fixed` covers.
    [[nodiscard]] std::vector<InterfaceEndpoint> interface_endpoints(
        std::span<const dns::Endpoint> fixed) const;
    // `fixed` are the other endpoints by which a query could come back to this daemon.
    [[nodiscard]] dns::Settings completed(dns::Settings configured,
                                          std::span<const dns::Endpoint> fixed) const;

    [[nodiscard]] Warnings warnings() const;
    [[nodiscard]] std::vector<FileStatus> statuses() const;

private:
    struct ResolvConf {
        FileWatch watch;
        std::vector<dns::Endpoint> servers;
        std::string fault;

        void read();
    };

    [[nodiscard]] std::vector<dns::Endpoint> own_endpoints(std::span<const dns::Endpoint> fixed) const;

    std::vector<config::ListenInterface> interfaces_;
    bool allows_local_;
    std::vector<dns::IpAddress> sources_;
    std::vector<HostAddress> addresses_;
    std::map<std::string, ResolvConf> files_;
};

}  // namespace graftd::daemon
