#include "daemon/system/interfaces.hpp"

#include <ifaddrs.h>
#include <linux/netlink.h>
#include <linux/rtnetlink.h>
#include <net/if.h>

#include <bit>
#include <cstring>
#include <memory>

#include "daemon/system/socket.hpp"

namespace graftd::daemon {
namespace {

SocketAddress copy_of(const sockaddr& raw) noexcept {
    SocketAddress address;
    std::memcpy(address.get(), &raw, raw.sa_family == AF_INET ? sizeof(sockaddr_in) : sizeof(sockaddr_in6));
    return address;
}

HostAddress describe_address(const ifaddrs& entry) noexcept {
    const std::string_view label = entry.ifa_name;  // "eth0:1" is an alias on eth0
    HostAddress found{
        .interface =
            dns::InterfaceName::parse(label.substr(0, label.find(':'))).value_or(dns::InterfaceName{}),
        .address = copy_of(*entry.ifa_addr).endpoint().address,
        .is_up = (entry.ifa_flags & IFF_UP) != 0};
    if (found.address.is_link_local_v6())
        found.scope = reinterpret_cast<const sockaddr_in6*>(entry.ifa_addr)->sin6_scope_id;
    if (entry.ifa_netmask == nullptr) return found;
    const dns::IpAddress mask = copy_of(*entry.ifa_netmask).endpoint().address;
    for (const std::uint8_t byte : mask.bytes()) found.prefix_length += std::popcount(byte);
    return found;
}

}  // namespace

std::optional<std::vector<HostAddress>> host_addresses() {
    ifaddrs* list = nullptr;
    if (::getifaddrs(&list) != 0) return std::nullopt;
    const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> owner{list, ::freeifaddrs};

    std::vector<HostAddress> addresses;
    for (const ifaddrs* entry = list; entry != nullptr; entry = entry->ifa_next) {
        const int family = entry->ifa_addr == nullptr ? AF_UNSPEC : entry->ifa_addr->sa_family;
        if (family == AF_INET || family == AF_INET6) addresses.push_back(describe_address(*entry));
    }
    return addresses;
}

Descriptor subscribe_to_addresses() {
    Descriptor socket{::socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE)};
    const sockaddr_nl groups{.nl_family = AF_NETLINK,
                             .nl_groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR};
    if (!socket || ::bind(socket.get(), reinterpret_cast<const sockaddr*>(&groups), sizeof groups) != 0)
        throw std::system_error{last_error(), "cannot follow this host's addresses"};
    return socket;
}

}  // namespace graftd::daemon
