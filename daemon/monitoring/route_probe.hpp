// Finds out whether any server of a route replies at all, by asking one after another for the SOA of the
// route's zone. It belongs to its loop's thread, and has sockets of its own.
#pragma once

#include <list>
#include <optional>

#include "daemon/monitoring/route_group.hpp"
#include "daemon/net/upstream/socket_network.hpp"

namespace graftd::daemon {

class RouteProbe {
public:
    struct Reply {
        dns::Endpoint server;
        Duration round_trip;
    };
    struct Failure {
        std::string cause;
        bool is_ours = false;  // a lack of sockets or memory, which says nothing of the route
    };
    using Outcome = std::expected<Reply, Failure>;

    // The group must have a server, and outlive the probe.
    RouteProbe(EventLoop& loop, const RouteGroup& group, TrustByFile trust,
               std::span<const dns::IpAddress> sources);
    ~RouteProbe();

    // Nothing while it is under way.
    [[nodiscard]] const std::optional<Outcome>& outcome() const noexcept { return outcome_; }

private:
    class Query;

    void send_next();
    void note_error(const dns::Endpoint& server, const dns::NetworkError& error);

    const RouteGroup& group_;
    const std::size_t tries_;
    std::size_t errors_ = 0;
    bool has_run_short_ = false;
    std::optional<Outcome> outcome_;
    dns::Random random_;
    const std::size_t first_server_ = random_() % group_.servers.size();
    SocketNetwork network_;
    std::list<Query> queries_;
    Timer next_try_;
};

}  // namespace graftd::daemon
