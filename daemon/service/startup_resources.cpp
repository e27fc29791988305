#include "daemon/service/startup_resources.hpp"

#include <algorithm>
#include <functional>

#include "config/reader.hpp"
#include "daemon/net/listen/bind.hpp"
#include "daemon/system/folders.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"
#include "daemon/system/socket.hpp"
#include "daemon/system/supervisor.hpp"

namespace graftd::daemon {
namespace {

using SocketList = std::vector<Descriptor> ReaderSockets::*;

std::vector<Descriptor> or_fail_to_bind(BoundSockets&& sockets) {
    if (!sockets) throw std::runtime_error{sockets.error().message};
    return std::move(*sockets);
}

// At boot an address may come later than graftd, and the other addresses must not go unserved for it.
void warn_if_absent(const dns::Endpoint& endpoint, std::string_view key) {
    if (!is_absent(endpoint.address)) return;
    log::warning("{}: this host lacks the address of {}; it will be served once it appears", key,
                 to_text(endpoint));
}

// Finds a socket for each configured endpoint. A passed socket serves the purpose of the endpoint that it
// covers, and plain DNS if there is none.
class PortFinder {
public:
    explicit PortFinder(const config::ServerSettings& settings) : settings_{settings} {
        ports_.readers.resize(settings.threads == 0 ? std::min(usable_cpus(), config::max_threads)
                                                    : settings.threads);
        for (Descriptor& socket : supervisor::take_sockets())
            passed_.push_back(or_fail(PassedSocket::adopt(std::move(socket))));
    }

    Ports find() && {
        for (const PassedSocket& socket : passed_) place(socket);
        if (ports_.endpoints.empty() || !settings_.listen_is_default) {
            for (const dns::Endpoint& endpoint : settings_.listen) bind_plain(endpoint);
        }
        if (ports_.endpoints.empty() && settings_.interfaces.empty())
            throw std::runtime_error{"this host has no loopback address: set server.listen"};

        ports_.dot = settings_.dot_listen;
        ports_.doh = settings_.doh_listen;
        for (const dns::Endpoint& endpoint : ports_.dot)
            bind_stream(endpoint, &ReaderSockets::dot, "tls.dot-listen");
        for (const dns::Endpoint& endpoint : ports_.doh)
            bind_stream(endpoint, &ReaderSockets::doh, "tls.doh-listen");
        if (settings_.metrics_listen && !ports_.metrics) {
            auto bound = bind_tcp(*settings_.metrics_listen, 1, "metrics.listen", IfAbsent::await);
            ports_.metrics = std::move(or_fail_to_bind(std::move(bound)).front());
        }
        if (settings_.metrics_listen) warn_if_absent(*settings_.metrics_listen, "metrics.listen");
        return std::move(ports_);
    }

private:
    void place(const PassedSocket& socket) {
        const auto is_covered = std::bind_front(&PassedSocket::covers, &socket);
        const auto use_for = [&](SocketList list) { deal(socket.share(ports_.readers.size()), list); };
        if (!socket.is_udp) {
            if (std::ranges::any_of(settings_.dot_listen, is_covered)) return use_for(&ReaderSockets::dot);
            if (std::ranges::any_of(settings_.doh_listen, is_covered)) return use_for(&ReaderSockets::doh);
            if (settings_.metrics_listen && is_covered(*settings_.metrics_listen)) {
                ports_.metrics = std::move(or_fail_to_bind(socket.share(1)).front());
                return;
            }
        }
        use_for(socket.is_udp ? &ReaderSockets::udp : &ReaderSockets::tcp);
        note_plain(socket.endpoint);
        if (socket.is_dual_stack) note_plain({*dns::IpAddress::parse("0.0.0.0"), socket.endpoint.port});
    }

    void bind_plain(const dns::Endpoint& endpoint) {
        if (!is_passed(endpoint, true)) {
            refuse_overlap(endpoint);
            auto udp = bind_udp(endpoint, ports_.readers.size(), "server.listen",
                                settings_.listen_is_default ? IfAbsent::fail : IfAbsent::await);
            if (!udp && settings_.listen_is_default && udp.error().is_address_missing()) {
                return log::info("not listening on {}, which this host lacks", to_text(endpoint));
            }
            deal(std::move(udp), &ReaderSockets::udp);
            for (const ReaderSockets& reader : ports_.readers)
                ports_.bound_udp.push_back(reader.udp.back().get());
        }
        bind_stream(endpoint, &ReaderSockets::tcp, "server.listen");
        note_plain(endpoint);
    }

    void bind_stream(const dns::Endpoint& endpoint, SocketList list, std::string_view key) {
        if (!is_passed(endpoint, false))
            deal(bind_tcp(endpoint, ports_.readers.size(), key, IfAbsent::await), list);
        warn_if_absent(endpoint, key);
    }

    // The kernel would refuse too, but stopping whoever has the port is no cure: it returns with the service.
    void refuse_overlap(const dns::Endpoint& endpoint) const {
        if (!is_wildcard(endpoint.address)) return;
        for (const PassedSocket& socket : passed_) {
            const dns::Endpoint& held = socket.endpoint;
            if (!socket.is_udp || held.port != endpoint.port) continue;
            if (held.address.is_v4() != endpoint.address.is_v4()) continue;
            throw std::runtime_error{
                fmt::format("cannot listen on {0}: the service manager holds {1}; put {0} in its place with "
                            "`systemctl edit graftd.socket`, or list single addresses in server.listen",
                            to_text(endpoint), to_text(held))};
        }
    }

    [[nodiscard]] bool is_passed(const dns::Endpoint& endpoint, bool for_udp) const {
        return std::ranges::any_of(passed_, [&](const PassedSocket& socket) {
            return socket.is_udp == for_udp && socket.covers(endpoint);
        });
    }

    // One to each reader.
    void deal(BoundSockets bound, SocketList list) {
        std::vector<Descriptor> sockets = or_fail_to_bind(std::move(bound));
        for (std::size_t i = 0; i < sockets.size(); ++i)
            (ports_.readers[i].*list).push_back(std::move(sockets[i]));
    }

    void note_plain(const dns::Endpoint& endpoint) {
        if (std::ranges::count(ports_.endpoints, endpoint) == 0) ports_.endpoints.push_back(endpoint);
    }

    const config::ServerSettings& settings_;
    std::vector<PassedSocket> passed_;
    Ports ports_;
};

}  // namespace

StartupResources acquire_resources(const config::ServerSettings& settings) {
    raise_descriptor_limit();
    // The ports come first: to someone who starts graftd twice, they are the clearest thing to be refused.
    Ports ports = PortFinder{settings}.find();
    auto state_folder = settings.state_dir ? *settings.state_dir : or_fail(default_state_folder());
    Descriptor lock = or_fail(lock_state_folder(state_folder));
    auto control_socket = or_fail(control::SocketFile::make(
        settings.control_socket ? *settings.control_socket : or_fail(prepare_default_control_socket())));
    return {std::move(ports), std::move(state_folder), std::move(lock), std::move(control_socket)};
}

}  // namespace graftd::daemon
