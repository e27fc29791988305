#include "daemon/net/http/http_server.hpp"

#include <fmt/core.h>

#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>

#include "daemon/system/http_date.hpp"

namespace graftd::daemon {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using boost::system::error_code;

// As opposed to a connection that has failed or ended.
bool is_bad_request(error_code error) noexcept {
    const error_code ended = http::error::end_of_stream;
    return error.category() == ended.category() && error != ended && error != http::error::partial_message;
}

Page page_for(const http::request_header<>& request, error_code error, const HttpServer::Handler& handler) {
    if (error == http::error::header_limit || error == http::error::buffer_overflow) {
        return {Page::Status::header_too_large,
                fmt::format("a request may be {} bytes long\n", HttpServer::max_request_size)};
    }
    if (error) return {Page::Status::bad_request, error.message() + '\n'};
    if (request.method() != http::verb::get && request.method() != http::verb::head) {
        return {Page::Status::method_not_allowed, "only GET and HEAD are served\n"};
    }
    const std::string_view target = request.target();
    return handler(target.substr(0, target.find('?')));
}

}  // namespace

// Its pending operation keeps it alive, perhaps for longer than the server. So once closed, it does nothing.
struct HttpServer::Connection : std::enable_shared_from_this<Connection> {
    // It takes so many bytes in all. Beast's header limit forgets the lines that earlier reads have brought.
    struct RequestBuffer : boost::beast::flat_buffer {
        void consume(std::size_t size) noexcept {
            basic_flat_buffer::consume(size);
            max_size(max_size() - size);
        }
    };

    Connection(HttpServer& owner, Descriptor accepted, int family)
        : server{owner},
          socket{owner.loop_.io_context(), {family, IPPROTO_TCP}, accepted.get()},
          deadline{owner.loop_, [this] { close(); }} {
        std::ignore = accepted.release();
        deadline.start(time_limit);
        buffer.max_size(max_request_size);
        parser.header_limit(max_request_size);
    }

    auto then(void (Connection::*step)(error_code)) {
        return [self = shared_from_this(), step](error_code error, std::size_t) {
            if (self->socket.is_open()) (self.get()->*step)(error);
        };
    }

    void read() { http::async_read_header(socket, buffer, parser, then(&Connection::respond)); }

    void respond(error_code error) {
        if (error && !is_bad_request(error)) return close();
        Page page = page_for(parser.get(), error, server.handler_);
        response.result(std::to_underlying(page.status));
        response.set(http::field::date, http_date_now());
        response.set(http::field::content_type, page.type);
        response.content_length(page.body.size());
        response.set(http::field::allow, "GET, HEAD");
        response.set("X-Content-Type-Options", "nosniff");
        response.keep_alive(false);
        if (error || parser.get().method() != http::verb::head) response.body() = std::move(page.body);
        http::async_write(socket, response, then(&Connection::linger));
    }

    // Closing with bytes unread would reset the connection, and might take the response with it.
    void linger(error_code error) {
        if (error) return close();
        ::shutdown(socket.native_handle(), SHUT_WR);
        socket.async_read_some(asio::buffer(discarded), then(&Connection::linger));
    }

    // It may destroy the connection.
    void close() noexcept {
        deadline.cancel();
        error_code ignored;
        std::ignore = socket.close(ignored);
        server.connections_.remove(shared_from_this());
    }

    HttpServer& server;
    asio::basic_stream_socket<asio::generic::stream_protocol, asio::io_context::executor_type> socket;
    Timer deadline;
    RequestBuffer buffer;
    http::request_parser<http::empty_body> parser;
    http::response<http::string_body> response;
    std::array<char, max_request_size> discarded;
};

HttpServer::HttpServer(EventLoop& loop, Descriptor socket, Handler handler)
    : loop_{loop},
      handler_{std::move(handler)},
      acceptor_{loop, std::move(socket), std::bind_front(&HttpServer::admit, this)} {}

HttpServer::~HttpServer() {
    while (!connections_.empty()) connections_.front()->close();
}

void HttpServer::admit(Descriptor socket, const SocketAddress& peer) {
    if (connections_.size() == max_connections) connections_.front()->close();
    connections_.push_back(std::make_shared<Connection>(*this, std::move(socket), peer.get()->sa_family));
    connections_.back()->read();
}

}  // namespace graftd::daemon
