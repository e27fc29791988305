// What the daemon takes from the system before it starts, and no other daemon can then have.
#pragma once

#include <stdexcept>

#include "config/settings.hpp"
#include "daemon/control/server.hpp"

namespace graftd::daemon {

// For starting up, where any failure ends the program with its cause.
template <typename T>
[[nodiscard]] T or_fail(std::expected<T, std::string> result) {
    if (!result) throw std::runtime_error{dns::printable(result.error())};
    return std::move(*result);
}

struct ReaderSockets {
    std::vector<Descriptor> udp;
    std::vector<Descriptor> tcp;
    std::vector<Descriptor> dot;
    std::vector<Descriptor> doh;
};

struct Ports {
    std::vector<dns::Endpoint> endpoints;  // of plain DNS
    std::vector<dns::Endpoint> dot;
    std::vector<dns::Endpoint> doh;
    std::vector<ReaderSockets> readers;
    std::vector<int> bound_udp;  // those of the readers' UDP sockets that no service manager has set up
    Descriptor metrics;          // empty if there are to be none
};

struct StartupResources {
    Ports ports;
    std::filesystem::path state_folder;
    Descriptor state_lock;
    control::SocketFile control_socket;
};

// Uses the sockets that a service manager has passed, and binds the others. Throws an error that says what to
// do.
[[nodiscard]] StartupResources acquire_resources(const config::ServerSettings& settings);

}  // namespace graftd::daemon
