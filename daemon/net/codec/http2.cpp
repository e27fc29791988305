#include <algorithm>
#include <array>
#include <deque>
#include <unordered_map>

#include "daemon/net/codec/doh_request.hpp"
#include "daemon/net/codec/http_codecs.hpp"
#include "daemon/net/codec/nghttp2.hpp"
#include "daemon/system/http_date.hpp"

namespace graftd::daemon {
namespace {

// For all the requests on a connection that have not been answered: this much, or more with many streams.
constexpr std::size_t least_request_bytes = 2 * doh::max_body_size;
constexpr std::size_t request_bytes_per_stream = 1024;

using namespace http2;

// A tag is a stream's ID. A query that the client cancels still counts as in flight until it is answered,
// so resetting streams gets a client no more queries.
class Http2Codec final : public Codec {
public:
    Http2Codec(ReadBuffer& input, WriteBuffer& output, std::size_t max_streams)
        : input_{input}, output_{output}, max_streams_{max_streams} {
        nghttp2_option* made_options = nullptr;
        require_success(nghttp2_option_new(&made_options));
        const std::unique_ptr<nghttp2_option, Release> options{made_options};
        nghttp2_option_set_no_closed_streams(options.get(), 1);

        nghttp2_session* session = nullptr;
        require_success(nghttp2_session_server_new2(&session, make_callbacks().get(), this, options.get()));
        session_.reset(session);

        const auto settings = std::to_array<nghttp2_settings_entry>({
            {NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS, static_cast<std::uint32_t>(max_streams)},
            {NGHTTP2_SETTINGS_MAX_HEADER_LIST_SIZE, doh::max_header_size},
            {NGHTTP2_SETTINGS_NO_RFC7540_PRIORITIES, 1},
        });
        require_success(
            nghttp2_submit_settings(session, NGHTTP2_FLAG_NONE, settings.data(), settings.size()));
    }

    std::optional<Query> next_query() override {
        if (const dns::Bytes input = input_.unread(); !input.empty()) {
            if (!is_broken_)
                is_broken_ = nghttp2_session_mem_recv(session_.get(), input.data(), input.size()) < 0;
            input_.skip(input.size());
        }
        while (!is_broken_ && !complete_.empty()) {
            const Tag id = complete_.front();
            complete_.pop_front();
            if (const HttpStream* http_stream = find(id))
                return Query{http_stream->request.query(), id, http_stream->request.view()};
        }
        return std::nullopt;
    }

    void answer(Tag id, dns::Bytes reply) override {
        HttpStream* http_stream = find(id);
        if (http_stream == nullptr || is_broken_) return;
        if (reply.empty()) return refuse(id, *http_stream, doh::dropped);
        respond(id, *http_stream, doh::Status::ok, "max-age=" + std::to_string(doh::freshness_of(reply)),
                reply);
    }

    void refuse_view(Tag id) override {
        if (HttpStream* http_stream = find(id); http_stream != nullptr && !is_broken_)
            refuse(id, *http_stream, doh::wrong_path);
    }

    void compose() override {
        while (!is_broken_) {
            const std::uint8_t* frame = nullptr;
            const ssize_t size = nghttp2_session_mem_send(session_.get(), &frame);
            is_broken_ = size < 0;
            if (size <= 0) break;
            output_.add_unframed({frame, static_cast<std::size_t>(size)});
            // Some clients, dnsperf among them, take only one response from each TLS record.
            if (std::exchange(has_ended_body_, false)) output_.end_record();
        }
    }

    void announce_close() override {
        if (!is_broken_) nghttp2_session_terminate_session(session_.get(), NGHTTP2_NO_ERROR);
        compose();
    }

    [[nodiscard]] std::size_t max_in_flight() const noexcept override { return max_streams_; }
    [[nodiscard]] std::size_t input_needed() const noexcept override { return read_size; }
    [[nodiscard]] std::size_t withheld() const noexcept override { return response_bytes_; }
    [[nodiscard]] bool is_over() const noexcept override {
        return is_broken_ || (nghttp2_session_want_read(session_.get()) == 0 &&
                              nghttp2_session_want_write(session_.get()) == 0);
    }

private:
    struct HttpStream {
        doh::Request request;
        dns::Buffer response;
        std::size_t sent = 0;
        bool is_settled = false;  // it has been answered, refused or reset
    };

    [[nodiscard]] HttpStream* find(Tag id) noexcept {
        const auto entry = streams_.find(id);
        return entry == streams_.end() || entry->second.is_settled ? nullptr : &entry->second;
    }

    void settle(HttpStream& http_stream) noexcept {
        request_bytes_ -= http_stream.request.bytes_held();
        http_stream.request = {};
        http_stream.is_settled = true;
    }

    void refuse(Tag id, HttpStream& http_stream, const doh::Refusal& refusal) {
        respond(id, http_stream, refusal.status, "no-store", dns::as_bytes(refusal.cause));
    }

    void respond(Tag id, HttpStream& http_stream, doh::Status status, std::string_view caching,
                 dns::Bytes body) {
        const bool has_body = !http_stream.request.is_head();
        if (has_body) http_stream.response.assign(body.begin(), body.end());
        response_bytes_ += http_stream.response.size();
        settle(http_stream);

        const bool is_ok = status == doh::Status::ok;
        const std::string code = std::to_string(std::to_underlying(status));
        const std::string length = std::to_string(body.size());
        const std::array fields{field(":status", code),
                                field("date", http_date_now()),
                                field("content-type", is_ok ? doh::message_type : doh::text_type),
                                field("content-length", length),
                                field("cache-control", caching),
                                field("allow", doh::allowed_methods)};
        const nghttp2_data_provider provider{{.ptr = &http_stream}, provide_body};
        require_success(nghttp2_submit_response(session_.get(), id, fields.data(),
                                                fields.size() - (is_ok ? 1 : 0),
                                                has_body ? &provider : nullptr));
    }

    // Adds to a request, within the connection's limit. The client may send a refused stream again.
    template <typename Addition>
    void extend(Tag id, Addition add) {
        HttpStream* http_stream = find(id);
        if (http_stream == nullptr) return;
        const std::size_t before = http_stream->request.bytes_held();
        add(http_stream->request);
        request_bytes_ += http_stream->request.bytes_held() - before;
        if (request_bytes_ <= std::max(least_request_bytes, max_streams_ * request_bytes_per_stream)) return;
        settle(*http_stream);
        require_success(
            nghttp2_submit_rst_stream(session_.get(), NGHTTP2_FLAG_NONE, id, NGHTTP2_REFUSED_STREAM));
    }

    void on_field(Tag id, std::string_view name, std::string_view value) {
        extend(id, [&](doh::Request& request) {
            if (name == ":method") return request.set_method(value);
            if (name == ":path") return request.set_target(value);
            request.add_field(name, value);
        });
    }

    void on_frame(const nghttp2_frame_hd& frame) {
        HttpStream* http_stream = find(frame.stream_id);
        if (http_stream == nullptr || (frame.type != NGHTTP2_HEADERS && frame.type != NGHTTP2_DATA)) return;
        const bool is_complete = (frame.flags & NGHTTP2_FLAG_END_STREAM) != 0;
        const auto refusal = is_complete ? http_stream->request.refusal() : http_stream->request.excess();
        if (refusal) return refuse(frame.stream_id, *http_stream, *refusal);
        if (is_complete) complete_.push_back(frame.stream_id);
    }

    void on_close(Tag id) noexcept {
        const auto entry = streams_.find(id);
        if (entry == streams_.end()) return;
        request_bytes_ -= entry->second.request.bytes_held();
        response_bytes_ -= entry->second.response.size() - entry->second.sent;
        streams_.erase(entry);
    }

    static ssize_t provide_body(nghttp2_session*, Tag, std::uint8_t* into, std::size_t room,
                                std::uint32_t* flags, nghttp2_data_source* source, void* self) noexcept {
        HttpStream& http_stream = *static_cast<HttpStream*>(source->ptr);
        const std::size_t size = std::min(room, http_stream.response.size() - http_stream.sent);
        std::copy_n(http_stream.response.data() + http_stream.sent, size, into);
        http_stream.sent += size;
        Http2Codec& codec = *static_cast<Http2Codec*>(self);
        codec.response_bytes_ -= size;
        codec.has_ended_body_ = http_stream.sent == http_stream.response.size();
        if (codec.has_ended_body_) *flags |= NGHTTP2_DATA_FLAG_EOF;
        return static_cast<ssize_t>(size);
    }

    // No exception may pass through nghttp2.
    template <typename Action>
    static int guarded(void* self, Action action) noexcept {
        try {
            action(*static_cast<Http2Codec*>(self));
            return 0;
        } catch (const std::exception&) {
            return NGHTTP2_ERR_CALLBACK_FAILURE;
        }
    }

    static bool opens_request(const nghttp2_frame& frame) noexcept {
        return frame.hd.type == NGHTTP2_HEADERS && frame.headers.cat == NGHTTP2_HCAT_REQUEST;
    }

    static std::unique_ptr<nghttp2_session_callbacks, Release> make_callbacks() {
        using Session = nghttp2_session*;
        using Frame = const nghttp2_frame*;
        using Data = const std::uint8_t*;
        nghttp2_session_callbacks* table = nullptr;
        require_success(nghttp2_session_callbacks_new(&table));

        nghttp2_session_callbacks_set_on_begin_headers_callback(table, [](Session, Frame frame, void* self) {
            if (!opens_request(*frame)) return 0;
            return guarded(self, [&](Http2Codec& codec) { codec.streams_[frame->hd.stream_id]; });
        });
        nghttp2_session_callbacks_set_on_header_callback(
            table, [](Session, Frame frame, Data name, std::size_t name_size, Data value,
                      std::size_t value_size, std::uint8_t, void* self) {
                if (!opens_request(*frame)) return 0;
                return guarded(self, [&](Http2Codec& codec) {
                    codec.on_field(frame->hd.stream_id, dns::as_text({name, name_size}),
                                   dns::as_text({value, value_size}));
                });
            });
        nghttp2_session_callbacks_set_on_data_chunk_recv_callback(
            table, [](Session, std::uint8_t, Tag id, Data piece, std::size_t size, void* self) {
                return guarded(self, [&](Http2Codec& codec) {
                    codec.extend(id, [&](doh::Request& request) { request.add_body({piece, size}); });
                });
            });
        nghttp2_session_callbacks_set_on_frame_recv_callback(table, [](Session, Frame frame, void* self) {
            return guarded(self, [&](Http2Codec& codec) { codec.on_frame(frame->hd); });
        });
        nghttp2_session_callbacks_set_on_stream_close_callback(
            table, [](Session, Tag id, std::uint32_t, void* self) {
                return guarded(self, [&](Http2Codec& codec) { codec.on_close(id); });
            });
        return std::unique_ptr<nghttp2_session_callbacks, Release>{table};
    }

    ReadBuffer& input_;
    WriteBuffer& output_;
    std::size_t max_streams_;
    std::unordered_map<Tag, HttpStream> streams_;
    std::deque<Tag> complete_;  // requests whose queries have not been taken
    std::size_t request_bytes_ = 0;
    std::size_t response_bytes_ = 0;
    bool has_ended_body_ = false;  // with the frame that is being composed
    bool is_broken_ = false;       // then the session may only be deleted
    std::unique_ptr<nghttp2_session, Release> session_;
};

}  // namespace

std::unique_ptr<Codec> make_http2_codec(ReadBuffer& input, WriteBuffer& output, std::size_t max_streams) {
    return std::make_unique<Http2Codec>(input, output, max_streams);
}

}  // namespace graftd::daemon
