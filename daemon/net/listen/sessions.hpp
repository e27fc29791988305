// One reader's client connections (RFC 7766): queries are pipelined, and answered as they become ready.
// They share one quota, whether they speak plain TCP, TLS or HTTPS. It all belongs to the loop's thread.
#pragma once

#include <list>

#include "daemon/net/listen/connection_quota.hpp"
#include "daemon/net/listen/listener_context.hpp"
#include "daemon/net/listen/query_handler.hpp"
#include "daemon/net/loop/stream.hpp"

namespace graftd::daemon {

class Sessions {
public:
    Sessions(EventLoop& loop, QueryHandler& handler, ConnectionQuota& quota, ListenerContext& context);
    ~Sessions();
    Sessions(const Sessions&) = delete;
    Sessions& operator=(const Sessions&) = delete;

    // Serves a connection until it ends. With no permit for it, the one that has been idle longest is closed;
    // failing that, the new one is. The stream is the bare connection: the client's transport says what it
    // carries.
    void serve(StreamMaker make_stream, const dns::Client& client);

    // Closes the connection that has been idle longest. If an address is given, only one that shares its
    // quota.
    bool close_idlest(const std::optional<dns::IpAddress>& address = std::nullopt);

private:
    class Session;
    using List = std::list<std::shared_ptr<Session>>;

    EventLoop& loop_;
    QueryHandler& handler_;
    ConnectionQuota& quota_;
    ListenerContext& context_;
    // Sessions take turns with these.
    std::unique_ptr<std::uint8_t[]> reply_space_;
    std::vector<dns::Request> batch_;
    std::size_t in_flight_ = 0;  // on all the connections
    List sessions_;              // the least recently active first
};

}  // namespace graftd::daemon
