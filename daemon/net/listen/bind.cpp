#include "daemon/net/listen/bind.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include "daemon/system/socket.hpp"

namespace graftd::daemon {
namespace {

constexpr std::uint16_t dns_port = 53;
constexpr std::size_t first_udp_buffer_size = std::size_t{4} << 20;
constexpr int tcp_backlog = 65535;  // the kernel lowers it to net.core.somaxconn

std::string advice(std::error_code error, const dns::Endpoint& endpoint, std::string_view key) {
    const std::uint16_t port = endpoint.port;
    switch (error.value()) {
        case EADDRINUSE:
            return fmt::format("; `ss -lntup sport = :{}` shows who has it{}: stop that, or change {}", port,
                               port == dns_port ? " (often systemd-resolved, dnsmasq or graftd.socket)" : "",
                               key);
        case EACCES:
            return fmt::format(
                "; a port below 1024 needs CAP_NET_BIND_SERVICE: run graftd.service, grant it with `setcap "
                "cap_net_bind_service=+ep` on graftd, or choose a higher port in {}",
                key);
        case EINVAL:
            if (!endpoint.address.is_link_local_v6()) return "";
            return fmt::format("; to answer on link-local addresses, put \"[::]:{}\" in {}", port, key);
        case EADDRNOTAVAIL:
            return fmt::format("; `ip address` shows this host's addresses: use one in {}", key);
        case EAFNOSUPPORT: return fmt::format("; take the addresses of this family out of {}", key);
        default: return "";
    }
}

std::optional<int> option_of(int socket, int level, int option) noexcept {
    int value = 0;
    socklen_t size = sizeof value;
    if (::getsockopt(socket, level, option, &value, &size) != 0) return std::nullopt;
    return value;
}

// The first option passes the system's ceiling, but needs a privilege.
void size_buffer(int socket, int forced_option, int option, int size) noexcept {
    if (!set_option(socket, SOL_SOCKET, forced_option, size)) set_option(socket, SOL_SOCKET, option, size);
}

void tune_udp(int socket, const dns::IpAddress& address) noexcept {
    // Replies fit the smallest IPv6 MTU, and no forged ICMP message makes us fragment one (RFC 9715). An IPv6
    // socket that a service manager passes may carry IPv4 too.
    set_option(socket, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_PROBE);
    if (address.is_v4()) {
        if (is_wildcard(address)) set_option(socket, IPPROTO_IP, IP_PKTINFO, 1);
    } else {
        set_option(socket, IPPROTO_IPV6, IPV6_MTU_DISCOVER, IPV6_PMTUDISC_PROBE);
        if (is_wildcard(address)) set_option(socket, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
    }
}

enum class Sharing { alone, first, later };

// The first socket offers to share only once it is bound, so that it cannot join another process's group.
std::expected<Descriptor, std::error_code> bind_one(const dns::Endpoint& endpoint, int type, Sharing sharing,
                                                    IfAbsent if_absent) {
    Descriptor owned = open_socket(endpoint.address, type);
    if (!owned) return std::unexpected(last_error());
    const int socket = owned.get();

    if (!endpoint.address.is_v4()) set_option(socket, IPPROTO_IPV6, IPV6_V6ONLY, 1);
    if (type == SOCK_DGRAM) {
        size_udp_buffers(socket, first_udp_buffer_size);
        tune_udp(socket, endpoint.address);
    }
    if (type == SOCK_STREAM) set_option(socket, SOL_SOCKET, SO_REUSEADDR, 1);
    if (if_absent == IfAbsent::await) set_option(socket, IPPROTO_IP, IP_FREEBIND, 1);  // for both families

    if (sharing == Sharing::later) set_option(socket, SOL_SOCKET, SO_REUSEPORT, 1);
    const SocketAddress address{endpoint};
    if (::bind(socket, address.get(), address.size()) != 0) return std::unexpected(last_error());
    if (sharing == Sharing::first) set_option(socket, SOL_SOCKET, SO_REUSEPORT, 1);

    if (type == SOCK_STREAM && ::listen(socket, tcp_backlog) != 0) return std::unexpected(last_error());
    return owned;
}

BoundSockets bind_all(dns::Endpoint endpoint, int type, std::size_t count, std::string_view key,
                      IfAbsent if_absent) {
    std::vector<Descriptor> sockets;
    for (auto sharing = count == 1 ? Sharing::alone : Sharing::first; sockets.size() < count;
         sharing = Sharing::later) {
        auto socket = bind_one(endpoint, type, sharing, if_absent);
        if (!socket) {
            const std::error_code error = socket.error();
            return std::unexpected(
                BindError{error, fmt::format("cannot listen on {} ({}): {}{}", to_text(endpoint),
                                             type == SOCK_DGRAM ? "UDP" : "TCP", error.message(),
                                             advice(error, endpoint, key))});
        }
        endpoint.port = local_endpoint(socket->get()).port;  // port 0 has become a real one
        sockets.push_back(std::move(*socket));
    }
    return sockets;
}

}  // namespace

std::size_t size_udp_buffers(int socket, std::size_t size) noexcept {
    size_buffer(socket, SO_RCVBUFFORCE, SO_RCVBUF, static_cast<int>(size));
    size_buffer(socket, SO_SNDBUFFORCE, SO_SNDBUF, static_cast<int>(size));
    // The kernel doubles what it grants, to allow for its own overhead.
    return option_of(socket, SOL_SOCKET, SO_RCVBUF).value_or(0) / 2;
}

BoundSockets bind_udp(const dns::Endpoint& endpoint, std::size_t count, std::string_view key,
                      IfAbsent if_absent) {
    return bind_all(endpoint, SOCK_DGRAM, count, key, if_absent);
}

BoundSockets bind_tcp(const dns::Endpoint& endpoint, std::size_t count, std::string_view key,
                      IfAbsent if_absent) {
    return bind_all(endpoint, SOCK_STREAM, count, key, if_absent);
}

bool is_absent(const dns::IpAddress& address) noexcept {
    const Descriptor probe = open_socket(address, SOCK_DGRAM);
    const SocketAddress any_port{dns::Endpoint{address, 0}};
    return probe && ::bind(probe.get(), any_port.get(), any_port.size()) != 0 && errno == EADDRNOTAVAIL;
}

std::expected<PassedSocket, std::string> PassedSocket::adopt(Descriptor socket) {
    const int number = socket.get();
    const auto protocol = option_of(number, SOL_SOCKET, SO_PROTOCOL);
    const bool is_udp = protocol == IPPROTO_UDP;
    if (!is_udp && !(protocol == IPPROTO_TCP && option_of(number, SOL_SOCKET, SO_ACCEPTCONN) == 1)) {
        return std::unexpected(
            fmt::format("descriptor {} from the service manager is neither UDP nor listening TCP: give "
                        "ListenDatagram= and ListenStream= an IP address and a port, and leave Accept= off",
                        number));
    }
    ::fcntl(number, F_SETFL, ::fcntl(number, F_GETFL) | O_NONBLOCK);
    const dns::Endpoint endpoint = local_endpoint(number);
    if (is_udp) tune_udp(number, endpoint.address);
    const bool is_dual_stack =
        is_wildcard(endpoint.address) && option_of(number, IPPROTO_IPV6, IPV6_V6ONLY) == 0;
    return PassedSocket{std::move(socket), endpoint, is_udp, is_dual_stack};
}

bool PassedSocket::covers(const dns::Endpoint& wanted) const noexcept {
    if (!is_wildcard(endpoint.address)) return endpoint == wanted;
    return endpoint.port == wanted.port &&
           (is_dual_stack || endpoint.address.is_v4() == wanted.address.is_v4());
}

BoundSockets PassedSocket::share(std::size_t count) const {
    std::vector<Descriptor> copies;
    while (copies.size() < count) {
        if (copies.emplace_back(::fcntl(socket.get(), F_DUPFD_CLOEXEC, 0))) continue;
        const std::error_code error = last_error();
        return std::unexpected(
            BindError{error, fmt::format("cannot listen on {}: {}", to_text(endpoint), error.message())});
    }
    return copies;
}

}  // namespace graftd::daemon
