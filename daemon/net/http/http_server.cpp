#include "daemon/net/http/http_server.hpp"

#include <fmt/core.h>
#include <sys/socket.h>

#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>

#include "daemon/net/loop/stream.hpp"
#include "daemon/system/http_date.hpp"

namespace graftd::daemon {
namespace {

namespace http = boost::beast::http;
using Status = Page::Status;

std::string to_wire(const Page& page, bool with_body = true) {
    const unsigned code = std::to_underlying(page.status);
    return fmt::format(
        "HTTP/1.1 {} {}\r\nDate: {}\r\nContent-Type: {}\r\nContent-Length: {}\r\nAllow: GET, HEAD\r\n"
        "X-Content-Type-Options: nosniff\r\nConnection: close\r\n\r\n{}",
        code, std::string_view{http::obsolete_reason(http::int_to_status(code))}, http_date_now(), page.type,
        page.body.size(), with_body ? std::string_view{page.body} : "");
}

// Nothing while the request's header is incomplete.
std::optional<std::string> respond(std::string_view received, const HttpServer::Handler& handler) {
    http::request_parser<http::empty_body> parser;
    parser.header_limit(HttpServer::max_request_size);
    boost::beast::error_code error;
    parser.put(boost::asio::buffer(received.data(), received.size()), error);

    const bool is_incomplete = error == http::error::need_more;
    if (is_incomplete && received.size() < HttpServer::max_request_size) return std::nullopt;
    if (is_incomplete || error == http::error::header_limit) {
        return to_wire({Status::header_too_large,
                        fmt::format("a request may be {} bytes long\n", HttpServer::max_request_size)});
    }
    if (error) return to_wire({Status::bad_request, error.message() + '\n'});

    const http::verb method = parser.get().method();
    if (method != http::verb::get && method != http::verb::head) {
        return to_wire({Status::method_not_allowed, "only GET and HEAD are served\n"});
    }
    const std::string_view target = parser.get().target();
    return to_wire(handler(target.substr(0, target.find('?'))), method == http::verb::get);
}

}  // namespace

class HttpServer::Client final : Watcher {
public:
    Client(HttpServer& server, Descriptor socket)
        : server_{server},
          socket_{socket.get()},
          stream_{tcp_stream(server.loop_, std::move(socket))(*this)},
          deadline_{server.loop_, [this] { close(); }} {
        deadline_.start(time_limit);
        stream_->await_readable();
    }

private:
    void on_readable() override {
        std::array<std::uint8_t, max_request_size> buffer;
        const auto size = stream_->read(buffer);
        if (!size) return close();
        if (response_) return stream_->await_readable();

        request_ += dns::as_text(dns::Bytes{buffer}.first(*size));
        response_ = respond(request_, server_.handler_);
        if (response_) return on_writable();
        stream_->await_readable();
    }

    void on_writable() override {
        const auto size = stream_->write(dns::as_bytes(*response_).subspan(sent_));
        if (!size) return close();
        sent_ += *size;
        if (sent_ < response_->size()) return stream_->await_writable();
        // Closing with bytes unread would reset the connection, and might take the response with it.
        ::shutdown(socket_, SHUT_WR);
        stream_->await_readable();
    }

    void close() {
        server_.clients_.remove_if([this](const Client& client) { return &client == this; });
    }

    HttpServer& server_;
    int socket_;
    std::unique_ptr<Stream> stream_;
    Timer deadline_;
    std::string request_;
    std::optional<std::string> response_;
    std::size_t sent_ = 0;
};

HttpServer::HttpServer(EventLoop& loop, Descriptor socket, Handler handler)
    : loop_{loop},
      handler_{std::move(handler)},
      acceptor_{loop, std::move(socket),
                [this](Descriptor accepted, const SocketAddress&) { admit(std::move(accepted)); }} {}

HttpServer::~HttpServer() = default;

void HttpServer::admit(Descriptor socket) {
    if (clients_.size() == max_clients) clients_.pop_front();
    clients_.emplace_back(*this, std::move(socket));
}

}  // namespace graftd::daemon
