// HTTP/1 for a monitoring system, on Boost.Beast: one GET or HEAD on each connection, bounded in number, size
// and time. It belongs to its loop's thread.
#pragma once

#include <list>

#include "daemon/net/loop/acceptor.hpp"

namespace graftd::daemon {

struct Page {
    enum class Status : unsigned {
        ok = 200,
        bad_request = 400,
        not_found = 404,
        method_not_allowed = 405,
        header_too_large = 431,
        unavailable = 503,
    };

    Status status = Status::ok;
    std::string body;
    std::string_view type = "text/plain; charset=utf-8";
};

class HttpServer {
public:
    static constexpr std::size_t max_connections = 16;  // then the oldest is closed
    static constexpr std::size_t max_request_size = 8192;
    static constexpr Duration time_limit = std::chrono::seconds{10};

    // `path` comes without its query string.
    using Handler = std::function<Page(std::string_view path)>;

    // Takes a socket from bind_tcp().
    HttpServer(EventLoop& loop, Descriptor socket, Handler handler);
    ~HttpServer();

private:
    struct Connection;

    void admit(Descriptor socket, const SocketAddress& peer);

    EventLoop& loop_;
    Handler handler_;
    Acceptor acceptor_;
    std::list<std::shared_ptr<Connection>> connections_;  // the oldest first
};

}  // namespace graftd::daemon
