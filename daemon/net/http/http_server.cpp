#include "daemon/net/http/http_server.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <cctype>

#include "daemon/net/tls/server.hpp"
#include "daemon/system/http_date.hpp"

namespace graftd::daemon {
namespace {

namespace http = boost::beast::http;

HttpRequest to_request(const http::request_header<>& header, const dns::IpAddress& peer) {
    const std::string_view target = header.target();
    const std::size_t mark = target.find('?');
    HttpRequest request{.peer = peer, .path = std::string{target.substr(0, mark)}};
    if (mark != std::string_view::npos) request.query = target.substr(mark + 1);
    for (const auto& field : header) {
        std::string name{field.name_string()};
        for (char& each : name) each = static_cast<char>(std::tolower(static_cast<unsigned char>(each)));
        const auto [place, is_first] = request.fields.try_emplace(name);
        place->second.append(is_first ? "" : ", ").append(field.value());
    }
    return request;
}

std::string header_of(const Page& page) {
    const unsigned status = std::to_underlying(page.status);
    return fmt::format(
        "HTTP/1.1 {} {}\r\nDate: {}\r\nContent-Type: {}\r\nContent-Length: {}\r\nAllow: GET, HEAD\r\n"
        "X-Content-Type-Options: nosniff\r\nConnection: close\r\n{}\r\n",
        status, std::string_view{http::obsolete_reason(http::int_to_status(status))}, http_date_now(),
        page.type, page.body.size(), page.fields);
}

}  // namespace

class HttpServer::Connection final : public std::enable_shared_from_this<Connection>, public Watcher {
public:
    Connection(HttpServer& server, StreamMaker make_stream, const dns::IpAddress& peer)
        : server_{server},
          peer_{peer},
          stream_{make_stream(*this)},
          deadline_{server.loop_, [this] { close(); }} {
        parser_.header_limit(max_request_size);
        deadline_.start(time_limit);
        stream_->await_readable();
    }

    [[nodiscard]] bool is_working() const noexcept { return stage_ == Stage::working; }

private:
    enum class Stage { reading, working, writing, lingering };

    void on_readable() override { advance(); }
    void on_writable() override { advance(); }

    void advance() {
        const auto keep = shared_from_this();
        if (stage_ == Stage::reading) return read();
        if (stage_ == Stage::writing) return write();
        if (stage_ == Stage::lingering) linger();
    }

    void read() {
        const auto moved = stream_->read(dns::MutableBytes{input_}.subspan(received_));
        if (!moved) return close();
        received_ += *moved;
        boost::system::error_code error = http::error::need_more;
        if (*moved > 0)
            parsed_ += parser_.put(boost::asio::buffer(&input_[parsed_], received_ - parsed_), error);
        if (error == http::error::need_more && received_ < input_.size()) return stream_->await_readable();

        stage_ = Stage::working;
        if (error == http::error::need_more || error == http::error::header_limit) {
            return respond({Page::Status::header_too_large,
                            fmt::format("a request may be {} bytes long\n", max_request_size)});
        }
        if (error) return respond({Page::Status::bad_request, error.message() + '\n'});
        handle(parser_.get());
    }

    void handle(const http::request_header<>& header) {
        wants_body_ = header.method() != http::verb::head;
        if (wants_body_ && header.method() != http::verb::get)
            return respond({Page::Status::method_not_allowed, "only GET and HEAD are served\n"});
        server_.handler_(to_request(header, peer_), [weak = weak_from_this()](const Page& page) {
            if (const auto self = weak.lock()) self->respond(page);
        });
        if (stage_ == Stage::working) deadline_.start(time_limit_for_work);
    }

    void respond(const Page& page) {
        output_.add_unframed(dns::as_bytes(header_of(page)));
        if (wants_body_) output_.add_unframed(dns::as_bytes(page.body));
        stage_ = Stage::writing;
        write();
    }

    void write() {
        if (!output_.flush(*stream_)) return close();
        if (!output_.empty()) return;
        stream_->finish_writing();
        stage_ = Stage::lingering;
        stream_->await_readable();
    }

    // Closing with bytes unread would reset the connection, and might take the response with it.
    void linger() { stream_->read(input_) ? stream_->await_readable() : close(); }

    // It may destroy the connection.
    void close() noexcept { server_.connections_.remove(shared_from_this()); }

    HttpServer& server_;
    dns::IpAddress peer_;
    std::unique_ptr<Stream> stream_;
    Timer deadline_;
    Stage stage_ = Stage::reading;
    std::array<std::uint8_t, max_request_size> input_{};
    std::size_t received_ = 0;
    std::size_t parsed_ = 0;
    http::request_parser<http::empty_body> parser_;
    bool wants_body_ = true;
    WriteBuffer output_;
};

HttpServer::HttpServer(EventLoop& loop, Descriptor socket, Handler handler, std::size_t connections)
    : loop_{loop},
      handler_{std::move(handler)},
      max_connections_{connections},
      acceptor_{loop, std::move(socket), std::bind_front(&HttpServer::admit, this)} {}

HttpServer::HttpServer(EventLoop& loop, Descriptor socket, PathHandler handler)
    : HttpServer{loop, std::move(socket),
                 [handler = std::move(handler)](const HttpRequest& request, const Respond& respond) {
                     respond(handler(request.path));
                 },
                 max_connections} {}

HttpServer::~HttpServer() = default;

void HttpServer::admit(Descriptor socket, const SocketAddress& peer) {
    if (connections_.size() == max_connections_) {
        const auto idle = std::ranges::find_if_not(connections_, &Connection::is_working);
        connections_.erase(idle != connections_.end() ? idle : connections_.begin());
    }
    StreamMaker make_stream = tcp_stream(loop_, std::move(socket));
    if (tls_) make_stream = tls_->wrap_http1(std::move(make_stream));
    connections_.push_back(
        std::make_shared<Connection>(*this, std::move(make_stream), peer.endpoint().address));
}

}  // namespace graftd::daemon
