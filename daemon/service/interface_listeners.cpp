#include "daemon/service/interface_listeners.hpp"

#include <algorithm>

#include "daemon/net/listen/bind.hpp"
#include "daemon/system/log.hpp"

namespace graftd::daemon {

Warnings InterfaceListeners::follow(std::span<const InterfaceEndpoint> wanted, std::size_t udp_buffer) {
    for (auto each = open_.begin(); each != open_.end();) {
        if (std::ranges::count(wanted, each->first) > 0) {
            ++each;
            continue;
        }
        for (Reader& reader : readers_) reader.close_endpoint(each->first.endpoint);
        log::info("no longer listening on {}", to_text(each->first.endpoint));
        const std::scoped_lock lock{mutex_};
        each = open_.erase(each);
    }

    Warnings warnings;
    const std::vector<InterfaceEndpoint> failed_before = std::exchange(failed_, {});
    for (const InterfaceEndpoint& each : wanted) {
        if (open_.contains(each)) continue;
        auto sockets = open(each.endpoint);
        if (sockets) {
            log::info("listening on {}", to_text(each.endpoint));
            const std::scoped_lock lock{mutex_};
            open_.emplace(each, std::move(*sockets));
        } else {
            failed_.push_back(each);
            if (std::ranges::count(failed_before, each) == 0) warnings.push_back(std::move(sockets.error()));
        }
    }
    for (const auto& [endpoint, sockets] : open_) {
        for (const int socket : sockets) size_udp_buffers(socket, udp_buffer);
    }
    return warnings;
}

// An IPv6 address is bound at once, though the host may still be checking that nobody else has it.
std::expected<std::vector<int>, std::string> InterfaceListeners::open(const dns::Endpoint& endpoint) {
    auto udp = bind_udp(endpoint, readers_.size(), "server.listen", IfAbsent::await);
    if (!udp) return std::unexpected(std::move(udp.error().message));
    auto tcp = bind_tcp(endpoint, readers_.size(), "server.listen", IfAbsent::await);
    if (!tcp) return std::unexpected(std::move(tcp.error().message));

    std::vector<int> sockets;
    try {
        for (Reader& reader : readers_) {
            const std::size_t index = sockets.size();
            sockets.push_back((*udp)[index].get());
            reader.open_endpoint(endpoint, std::move((*udp)[index]), std::move((*tcp)[index]));
        }
    } catch (const std::exception& failure) {
        for (Reader& reader : readers_) reader.close_endpoint(endpoint);
        return std::unexpected(fmt::format("cannot listen on {}: {}", to_text(endpoint), failure.what()));
    }
    return sockets;
}

std::vector<dns::Endpoint> InterfaceListeners::endpoints() const {
    const std::scoped_lock lock{mutex_};
    std::vector<dns::Endpoint> all;
    all.reserve(open_.size());
    for (const auto& [each, sockets] : open_) all.push_back(each.endpoint);
    return all;
}

}  // namespace graftd::daemon
