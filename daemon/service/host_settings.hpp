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
    // Looks at the host once. `inlets` are the endpoints, but for those of interfaces, by which a query could
    // come back to this daemon.
    HostSettings(const config::Settings& settings, std::span<const dns::Endpoint> inlets);

    // Takes the last good version of each file that it could not read itself. While a change of the
    // addresses in server.listen waits for a restart, the interfaces that they are to replace stay too.
    void inherit(const HostSettings& earlier);

    [[nodiscard]] bool follows_addresses() const noexcept {
        return !allowed_interfaces_.empty() || !interfaces_.empty();
    }
    [[nodiscard]] bool follows_files() const noexcept { return !files_.empty(); }
    // False if the kernel could not be asked.
    [[nodiscard]] bool read_addresses();
    // Reads the files that have changed and come to rest, and logs new faults. Says whether it has new data.
    bool poll_files();

    // Those of the configured interfaces, but for any that `fixed` covers.
    [[nodiscard]] std::vector<InterfaceEndpoint> interface_endpoints(
        std::span<const dns::Endpoint> fixed) const;
    [[nodiscard]] dns::Settings completed(dns::Settings configured) const;

    [[nodiscard]] Warnings warnings() const;
    [[nodiscard]] std::vector<FileStatus> statuses() const;

private:
    struct ResolvConf {
        FileWatch watch;
        std::vector<dns::Endpoint> servers;
        std::string fault;
    };

    void read(ResolvConf& file) const;
    [[nodiscard]] std::vector<dns::Endpoint> own_endpoints() const;

    std::vector<dns::Endpoint> inlets_;
    std::vector<dns::Endpoint> listen_;  // as configured at the start
    std::uint16_t upstream_port_;
    std::vector<config::ListenInterface> interfaces_;
    std::vector<dns::InterfaceName> allowed_interfaces_;
    std::vector<dns::IpAddress> sources_;
    std::vector<HostAddress> addresses_;
    std::map<std::string, ResolvConf> files_;
};

}  // namespace graftd::daemon
