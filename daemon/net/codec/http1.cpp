#include <fmt/core.h>

#include <boost/beast/http/basic_parser.hpp>
#include <boost/beast/http/status.hpp>

#include "daemon/net/codec/doh_request.hpp"
#include "daemon/net/codec/http_codecs.hpp"
#include "daemon/system/http_date.hpp"

namespace graftd::daemon {
namespace {

namespace http = boost::beast::http;
using Error = boost::beast::error_code;
using Text = boost::beast::string_view;

// Reads one request.
class Parser final : public http::basic_parser<true> {
public:
    Parser() {
        header_limit(doh::max_header_size);
        body_limit(doh::max_body_size);
    }

    doh::Request request;
    bool is_http_1_0 = false;
    bool expects_continue = false;

private:
    void on_request_impl(http::verb, Text method, Text target, int version, Error&) override {
        request.set_method(method);
        request.set_target(target);
        is_http_1_0 = version == 10;
    }
    void on_field_impl(http::field field, Text name, Text value, Error&) override {
        if (field == http::field::expect && !is_http_1_0) expects_continue = true;
        if (field == http::field::transfer_encoding) is_encoded_ = true;
        request.add_field(name, value);
    }
    std::size_t on_body_impl(Text piece, Error&) override {
        request.add_body(dns::as_bytes(piece));
        return piece.size();
    }
    std::size_t on_chunk_body_impl(std::uint64_t, Text piece, Error& error) override {
        return on_body_impl(piece, error);
    }
    void on_response_impl(int, Text, int, Error&) override {}
    // Beast would take such a body for the next request (RFC 9112 section 6.3).
    void on_header_impl(Error& error) override {
        if (is_encoded_ && !chunked()) error = http::error::bad_transfer_encoding;
    }
    void on_body_init_impl(const boost::optional<std::uint64_t>&, Error&) override {}
    void on_chunk_header_impl(std::uint64_t, Text, Error&) override {}
    void on_finish_impl(Error&) override {}

    bool is_encoded_ = false;
};

// Responses keep the order of their requests, so there is one query at a time.
class Http1Codec final : public Codec {
public:
    Http1Codec(ReadBuffer& input, WriteBuffer& output) : input_{input}, output_{output} {}

    std::optional<Query> next_query() override {
        while (!is_over_ && parse()) {
            const auto refusal = parser_->request.refusal();
            if (!refusal) return Query{parser_->request.query(), 0, parser_->request.view()};
            refuse(*refusal);
        }
        return std::nullopt;
    }

    void refuse_view(Tag) override { refuse(doh::wrong_path); }

    void answer(Tag, dns::Bytes reply) override {
        if (reply.empty()) return refuse(doh::dropped);
        respond(doh::Status::ok, doh::message_type,
                fmt::format("Cache-Control: max-age={}", doh::freshness_of(reply)), reply);
    }

    [[nodiscard]] std::size_t max_in_flight() const noexcept override { return 1; }
    [[nodiscard]] std::size_t input_needed() const noexcept override { return doh::max_header_size; }
    [[nodiscard]] bool is_over() const noexcept override { return is_over_; }

private:
    // Whether a request is complete.
    [[nodiscard]] bool parse() {
        while (!parser_->is_done()) {
            const dns::Bytes input = input_.unread();
            if (input.empty()) return false;
            // Some clients end a body with an extra line (RFC 9112 section 2.2).
            if (!parser_->got_some() && (input.front() == '\r' || input.front() == '\n')) {
                input_.skip(1);
                continue;
            }
            // Beast asserts if it is twice shown a part of the last chunk. That much is always still to come.
            constexpr std::string_view last_chunk = "0\r\n\r\n";
            if (parser_->is_header_done() && parser_->chunked() && input.size() < last_chunk.size())
                return false;

            Error error;
            input_.skip(parser_->put(boost::asio::const_buffer{input.data(), input.size()}, error));
            if (error == http::error::need_more && input_.unread().size() < input_needed()) return false;
            if (error) {
                is_over_ = true;  // there is no telling where the next request starts
                refuse(refusal_for(error));
                return false;
            }
            if (std::exchange(parser_->expects_continue, false) && !parser_->is_done()) {
                output_.add_unframed(dns::as_bytes("HTTP/1.1 100 Continue\r\n\r\n"));
            }
        }
        return true;
    }

    [[nodiscard]] static doh::Refusal refusal_for(const Error& error) noexcept {
        if (error == http::error::header_limit || error == http::error::need_more)
            return doh::header_too_large;
        if (error == http::error::body_limit) return doh::body_too_large;
        return {doh::Status::bad_request, "that is not an HTTP request\n"};
    }

    void refuse(const doh::Refusal& refusal) {
        respond(refusal.status, doh::text_type,
                fmt::format("Cache-Control: no-store\r\nAllow: {}", doh::allowed_methods),
                dns::as_bytes(refusal.cause));
    }

    void respond(doh::Status status, std::string_view type, std::string_view fields, dns::Bytes body) {
        is_over_ = is_over_ || !parser_->keep_alive();
        const std::string_view connection = is_over_               ? "Connection: close\r\n"
                                            : parser_->is_http_1_0 ? "Connection: keep-alive\r\n"
                                                                   : "";
        const unsigned code = std::to_underlying(status);
        output_.add_unframed(dns::as_bytes(fmt::format(
            "HTTP/1.1 {} {}\r\nDate: {}\r\nContent-Type: {}\r\nContent-Length: {}\r\n{}\r\n{}\r\n", code,
            std::string_view{http::obsolete_reason(http::int_to_status(code))}, http_date_now(), type,
            body.size(), fields, connection)));
        if (!parser_->request.is_head()) output_.add_unframed(body);
        output_.end_record();
        parser_ = std::make_unique<Parser>();
    }

    ReadBuffer& input_;
    WriteBuffer& output_;
    std::unique_ptr<Parser> parser_ = std::make_unique<Parser>();
    bool is_over_ = false;
};

}  // namespace

std::unique_ptr<Codec> make_http1_codec(ReadBuffer& input, WriteBuffer& output) {
    return std::make_unique<Http1Codec>(input, output);
}

}  // namespace graftd::daemon
