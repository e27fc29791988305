#include <algorithm>
#include <array>
#include <deque>
#include <map>

#include "daemon/net/codec/doh_request.hpp"
#include "daemon/net/codec/nghttp2.hpp"
#include "daemon/net/upstream/client_codec.hpp"

namespace graftd::daemon {
namespace {

using namespace http2;

// A query keeps its ID, which RFC 8484 would have be 0 for the sake of HTTP caches: none keeps a POST.
class DohClientCodec final : public ClientCodec {
public:
    DohClientCodec(WriteBuffer& output, std::string authority, std::string path)
        : output_{output}, authority_{std::move(authority)}, path_{std::move(path)} {
        nghttp2_option* made_options = nullptr;
        require_success(nghttp2_option_new(&made_options));
        const std::unique_ptr<nghttp2_option, Release> options{made_options};
        nghttp2_option_set_peer_max_concurrent_streams(options.get(),
                                                       1);  // until the server has said how many

        nghttp2_session* session = nullptr;
        require_success(nghttp2_session_client_new2(&session, make_callbacks().get(), this, options.get()));
        session_.reset(session);
        const nghttp2_settings_entry no_push{NGHTTP2_SETTINGS_ENABLE_PUSH, 0};
        require_success(nghttp2_submit_settings(session, NGHTTP2_FLAG_NONE, &no_push, 1));
    }

    void add(dns::Bytes query) override {
        const std::string length = std::to_string(query.size());
        const std::array fields{field(":method", "POST"),           field(":scheme", "https"),
                                field(":authority", authority_),    field(":path", path_),
                                field("accept", doh::message_type), field("content-type", doh::message_type),
                                field("content-length", length)};
        Exchange exchange{dns::Header::of(query).id, {query.begin(), query.end()}};
        const nghttp2_data_provider provider{{}, provide_query};
        const std::int32_t stream =
            nghttp2_submit_request(session_.get(), nullptr, fields.data(), fields.size(), &provider, nullptr);
        require_success(std::min(stream, 0));
        exchanges_.emplace(stream, std::move(exchange));
    }

    void cancel(std::uint16_t query_id) noexcept override {
        const auto is_its = [&](const Exchange& each) { return each.query_id == query_id; };
        std::erase_if(ended_, is_its);
        std::erase_if(exchanges_, [&](const auto& open) {
            if (!is_its(open.second)) return false;
            nghttp2_submit_rst_stream(session_.get(), NGHTTP2_FLAG_NONE, open.first, NGHTTP2_CANCEL);
            return true;
        });
    }

    void compose() override {
        while (!is_broken_) {
            const std::uint8_t* frame = nullptr;
            const ssize_t size = nghttp2_session_mem_send(session_.get(), &frame);
            is_broken_ = size < 0;
            if (size <= 0) break;
            output_.add_unframed({frame, static_cast<std::size_t>(size)});
        }
    }

    Stream::Moved fill(Stream& stream) override {
        if (!ended_.empty() || is_broken_) return 0;
        const Stream::Moved size = input_.fill(stream, read_size);
        const dns::Bytes input = input_.unread();
        if (!input.empty())
            is_broken_ = nghttp2_session_mem_recv(session_.get(), input.data(), input.size()) < 0;
        input_.skip(input.size());
        return size;
    }

    std::optional<Reply> take() override {
        if (ended_.empty()) return std::nullopt;
        taken_ = std::move(ended_.front());
        ended_.pop_front();
        if (taken_.error != NGHTTP2_NO_ERROR || taken_.status.empty()) {
            return Reply{{},
                         taken_.query_id,
                         std::string{"the stream was reset: "} + nghttp2_http2_strerror(taken_.error),
                         taken_.error == NGHTTP2_REFUSED_STREAM};
        }
        if (!taken_.status.starts_with('2'))
            return Reply{{}, taken_.query_id, "HTTP status " + taken_.status};
        return Reply{taken_.response, taken_.query_id, "the body is no reply to the query"};
    }

    [[nodiscard]] bool has_output() const noexcept override {
        return !is_broken_ && nghttp2_session_want_write(session_.get()) != 0;
    }
    [[nodiscard]] bool takes_queries() const noexcept override {
        return !is_broken_ && nghttp2_session_check_request_allowed(session_.get()) != 0;
    }
    [[nodiscard]] bool is_over() const noexcept override {
        return is_broken_ || nghttp2_session_want_read(session_.get()) == 0;
    }

private:
    struct Exchange {
        std::uint16_t query_id = 0;
        dns::Buffer unsent;
        std::string status;
        dns::Buffer response;
        std::uint32_t error = NGHTTP2_NO_ERROR;
    };

    // For a stream that has not been cancelled. No exception may pass through nghttp2.
    template <typename Action>
    static int with_exchange(void* self, std::int32_t stream, Action action) noexcept {
        DohClientCodec& codec = *static_cast<DohClientCodec*>(self);
        const auto found = codec.exchanges_.find(stream);
        try {
            if (found != codec.exchanges_.end()) action(codec, found->second);
            return 0;
        } catch (const std::exception&) {
            return NGHTTP2_ERR_CALLBACK_FAILURE;
        }
    }

    void end(std::int32_t stream, std::uint32_t error) {
        ended_.push_back(std::move(exchanges_.at(stream)));
        ended_.back().error = error;
        exchanges_.erase(stream);
    }

    static ssize_t provide_query(nghttp2_session*, std::int32_t stream, std::uint8_t* into, std::size_t room,
                                 std::uint32_t* flags, nghttp2_data_source*, void* self) noexcept {
        ssize_t size = NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE;
        with_exchange(self, stream, [&](DohClientCodec&, Exchange& exchange) {
            dns::Buffer& unsent = exchange.unsent;
            size = static_cast<ssize_t>(std::min(room, unsent.size()));
            std::copy_n(unsent.begin(), size, into);
            unsent.erase(unsent.begin(), unsent.begin() + size);
            if (unsent.empty()) *flags |= NGHTTP2_DATA_FLAG_EOF;
        });
        return size;
    }

    static std::unique_ptr<nghttp2_session_callbacks, Release> make_callbacks() {
        using Session = nghttp2_session*;
        using Data = const std::uint8_t*;
        nghttp2_session_callbacks* table = nullptr;
        require_success(nghttp2_session_callbacks_new(&table));

        nghttp2_session_callbacks_set_on_header_callback(
            table, [](Session, const nghttp2_frame* frame, Data name, std::size_t name_size, Data value,
                      std::size_t value_size, std::uint8_t, void* self) {
                return with_exchange(self, frame->hd.stream_id, [&](DohClientCodec&, Exchange& exchange) {
                    if (dns::as_text({name, name_size}) == ":status")
                        exchange.status = dns::as_text({value, value_size});
                });
            });
        nghttp2_session_callbacks_set_on_data_chunk_recv_callback(
            table,
            [](Session session, std::uint8_t, std::int32_t stream, Data piece, std::size_t size, void* self) {
                return with_exchange(self, stream, [&](DohClientCodec& codec, Exchange& exchange) {
                    if (exchange.response.size() + size <= doh::max_body_size)
                        return dns::append(exchange.response, {piece, size});
                    nghttp2_submit_rst_stream(session, NGHTTP2_FLAG_NONE, stream, NGHTTP2_CANCEL);
                    exchange.response.clear();
                    codec.end(stream, NGHTTP2_NO_ERROR);
                });
            });
        nghttp2_session_callbacks_set_on_stream_close_callback(
            table, [](Session, std::int32_t stream, std::uint32_t error, void* self) {
                return with_exchange(self, stream,
                                     [&](DohClientCodec& codec, Exchange&) { codec.end(stream, error); });
            });
        return std::unique_ptr<nghttp2_session_callbacks, Release>{table};
    }

    ReadBuffer input_;
    WriteBuffer& output_;
    const std::string authority_;
    const std::string path_;
    std::map<std::int32_t, Exchange> exchanges_;  // by stream
    std::deque<Exchange> ended_;
    Exchange taken_;
    bool is_broken_ = false;  // then the session may only be deleted
    std::unique_ptr<nghttp2_session, Release> session_;
};

}  // namespace

std::unique_ptr<ClientCodec> make_doh_client_codec(WriteBuffer& output, std::string authority,
                                                   std::string path) {
    return std::make_unique<DohClientCodec>(output, std::move(authority), std::move(path));
}

}  // namespace graftd::daemon
