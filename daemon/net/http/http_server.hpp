// HTTP/1 for monitoring, with Boost.Beast's parser: one GET or HEAD on each connection, bounded in number,
// size and time. It belongs to its loop's thread.
#pragma once

#include <list>
#include <map>
#include <optional>

#include "daemon/net/loop/acceptor.hpp"

namespace graftd::daemon {

class TlsServer;

struct Page {
    enum class Status : unsigned {
        ok = 200,
        bad_request = 400,
        unauthorized = 401,
        forbidden = 403,
        not_found = 404,
        method_not_allowed = 405,
        too_many_requests = 429,
        header_too_large = 431,
        unavailable = 503,
    };

    Status status = Status::ok;
    std::string body;
    std::string_view type = "text/plain; charset=utf-8";
    std::string fields;  // further lines of the header, each with its CRLF
};

struct HttpRequest {
    [[nodiscard]] std::optional<std::string_view> field(const std::string& lower_case_name) const {
        const auto found = fields.find(lower_case_name);
        return found == fields.end() ? std::nullopt : std::optional<std::string_view>{found->second};
    }

    dns::IpAddress peer;
    std::string path;
    std::string query;  // what follows the question mark
    // By their names in lower case. Repeated ones are joined by commas (RFC 9110 section 5.3).
    std::map<std::string, std::string> fields;
};

class HttpServer {
public:
    static constexpr std::size_t max_connections =
        16;  // unless it is given another number; then the oldest is closed
    static constexpr std::size_t max_request_size = 8192;
    static constexpr Duration time_limit = std::chrono::seconds{10};
    // In place of that, from the request on, if the handler does not respond at once.
    static constexpr Duration time_limit_for_work = std::chrono::seconds{30};

    // To be called once, on the loop's thread. It does nothing if the connection has gone.
    using Respond = std::function<void(Page)>;
    using Handler = std::function<void(const HttpRequest&, Respond)>;
    using PathHandler = std::function<Page(std::string_view path)>;

    // Each takes a socket from bind_tcp().
    HttpServer(EventLoop& loop, Descriptor socket, Handler handler, std::size_t connections);
    HttpServer(EventLoop& loop, Descriptor socket, PathHandler handler);
    ~HttpServer();

    // For the connections to come. Null for plain HTTP.
    void use_tls(std::shared_ptr<const TlsServer> tls) noexcept { tls_ = std::move(tls); }

private:
    class Connection;

    void admit(Descriptor socket, const SocketAddress& peer);

    EventLoop& loop_;
    Handler handler_;
    std::size_t max_connections_;
    std::shared_ptr<const TlsServer> tls_;
    Acceptor acceptor_;
    std::list<std::shared_ptr<Connection>> connections_;  // the oldest first
};

}  // namespace graftd::daemon
