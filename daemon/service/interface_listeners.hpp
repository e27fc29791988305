// The sockets for the addresses of the configured interfaces, which come and go while the readers run.
// One thread at a time may change them, and any may list them.
#pragma once

#include <mutex>

#include "daemon/service/host_settings.hpp"
#include "daemon/service/reader.hpp"

namespace graftd::daemon {

class InterfaceListeners {
public:
    explicit InterfaceListeners(std::list<Reader>& readers) noexcept : readers_{readers} {}

    // Closes those that are not wanted, and opens the others. Returns why each that has newly failed did.
    [[nodiscard]] Warnings follow(std::span<const InterfaceEndpoint> wanted, std::size_t udp_buffer);
    // Then follow() is worth calling again.
    [[nodiscard]] bool has_failures() const noexcept { return !failed_.empty(); }
    [[nodiscard]] std::vector<dns::Endpoint> endpoints() const;

private:
    [[nodiscard]] std::expected<std::vector<int>, std::string> open(const dns::Endpoint& endpoint);

    std::list<Reader>& readers_;
    mutable std::mutex mutex_;                            // for changes to open_, and for other threads
    std::map<InterfaceEndpoint, std::vector<int>> open_;  // with the readers' UDP sockets
    std::vector<InterfaceEndpoint> failed_;
};

}  // namespace graftd::daemon
