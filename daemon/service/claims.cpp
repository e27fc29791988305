#include "daemon/service/claims.hpp"

#include <ifaddrs.h>

#include <algorithm>
#include <cstring>

#include "daemon/listen/bind.hpp"
#include "daemon/system/folders.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"
#include "daemon/system/socket.hpp"

namespace graftd::daemon {
namespace {

std::expected<Ports, std::string> bind_ports(const config::ServerSettings& settings) {
    const std::size_t readers = settings.threads == 0 ? usable_cpus() : settings.threads;
    Ports ports{.readers = std::vector<ReaderSockets>(readers)};
    for (const dns::Endpoint& endpoint : settings.listen) {
        auto udp = bind_udp(endpoint, readers);
        if (!udp && settings.listen_is_default && udp.error().is_address_missing()) {
            log::info("not listening on {}, which this host lacks", to_text(endpoint));
            continue;
        }
        if (!udp) return std::unexpected(udp.error().message);
        auto tcp = bind_tcp(endpoint, readers);
        if (!tcp) return std::unexpected(tcp.error().message);

        ports.endpoints.push_back(endpoint);
        for (std::size_t i = 0; i < readers; ++i) {
            ports.readers[i].udp.push_back(std::move((*udp)[i]));
            ports.readers[i].tcp.push_back(std::move((*tcp)[i]));
        }
    }
    if (ports.endpoints.empty())
        return std::unexpected("this host has no loopback address: set server.listen");
    return ports;
}

std::vector<dns::IpAddress> host_addresses() {
    ifaddrs* list = nullptr;
    if (::getifaddrs(&list) != 0) return {};
    const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> owner{list, ::freeifaddrs};

    std::vector<dns::IpAddress> addresses;
    for (const ifaddrs* entry = list; entry != nullptr; entry = entry->ifa_next) {
        const int family = entry->ifa_addr == nullptr ? AF_UNSPEC : entry->ifa_addr->sa_family;
        if (family != AF_INET && family != AF_INET6) continue;
        SocketAddress address;
        std::memcpy(address.get(), entry->ifa_addr,
                    family == AF_INET ? sizeof(sockaddr_in) : sizeof(sockaddr_in6));
        addresses.push_back(address.endpoint().address);
    }
    return addresses;
}

}  // namespace

Claims stake_claims(const config::ServerSettings& settings) {
    const std::size_t descriptors = raise_descriptor_limit();
    // The ports come first: to someone who starts graftd twice, they are the clearest thing to be refused.
    Ports ports = or_fail(bind_ports(settings));
    auto state_folder = settings.state_dir ? *settings.state_dir : or_fail(default_state_folder());
    Descriptor lock = or_fail(lock_state_folder(state_folder));
    auto control_socket = or_fail(control::SocketClaim::make(
        settings.control_socket ? *settings.control_socket : or_fail(prepare_default_control_socket())));

    const SocketBudget budget = share_descriptors(descriptors, ports.readers.size(), ports.endpoints.size());
    if (budget.clients.connections < ConnectionLimits{}.connections) {
        log::warning(
            "with {} open files allowed (ulimit -Hn), there is room for only {} TCP clients and {} "
            "upstream queries a thread",
            descriptors, budget.clients.connections, budget.upstream.udp_sockets);
    }
    return {std::move(ports), std::move(state_folder), std::move(lock), std::move(control_socket), budget};
}

SocketBudget share_descriptors(std::size_t descriptors, std::size_t readers, std::size_t endpoints) {
    constexpr std::size_t for_files_and_control = 48;
    constexpr std::size_t for_each_loop = 4;
    const std::size_t fixed = for_files_and_control + readers * (for_each_loop + 2 * endpoints);
    const std::size_t spare = descriptors - std::min(fixed, descriptors);

    SocketBudget budget;
    const std::size_t wanted = budget.clients.connections +
                               readers * (budget.upstream.udp_sockets + budget.upstream.streams.connections);
    if (spare >= wanted) return budget;
    for (std::size_t* limit : {&budget.clients.connections, &budget.clients.connections_per_address,
                               &budget.upstream.udp_sockets, &budget.upstream.streams.connections}) {
        *limit = std::max<std::size_t>(1, *limit * spare / wanted);
    }
    return budget;
}

std::vector<dns::Endpoint> own_endpoints(std::span<const dns::Endpoint> listening) {
    std::vector<dns::Endpoint> own{listening.begin(), listening.end()};
    for (const dns::Endpoint& endpoint : listening) {
        if (!is_wildcard(endpoint.address)) continue;
        for (const dns::IpAddress& address : host_addresses()) {
            if (address.is_v4() == endpoint.address.is_v4()) own.push_back({address, endpoint.port});
        }
    }
    return own;
}

}  // namespace graftd::daemon
