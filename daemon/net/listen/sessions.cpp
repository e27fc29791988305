#include "daemon/net/listen/sessions.hpp"

#include <algorithm>

#include "daemon/net/codec/http_codecs.hpp"
#include "daemon/net/tls/server.hpp"
#include "dns/wire/header.hpp"

namespace graftd::daemon {
namespace {

using Action = dns::Request::Action;

constexpr std::size_t batch_size = 16;
// Replies are gathered up to this size for one write.
constexpr std::size_t write_size = 16384;
// A connection may have this many queries in flight, however many the others have.
constexpr std::size_t assured_in_flight = 32;
// Late replies may gather to this size before the client has had a chance to take them.
constexpr std::size_t uncharged_size = 2 * dns::max_message_size;

constexpr std::size_t left_of(std::size_t limit, std::size_t used) noexcept {
    return limit - std::min(limit, used);
}

}  // namespace

class Sessions::Session final : Watcher, public std::enable_shared_from_this<Session> {
public:
    Session(Sessions& owner, StreamMaker make_stream, const dns::Client& client,
            ConnectionQuota::Permit permit)
        : owner_{owner},
          client_{client},
          permit_{std::move(permit)},
          stream_{make_stream(*this)},
          idle_timer_{owner.loop_, [this] { on_idle(); }} {}
    ~Session() { owner_.in_flight_ -= in_flight_; }
    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;

    void start(List::iterator position, bool is_proxied) {
        position_ = position;
        phase_ = is_proxied ? Phase::proxy_header : Phase::choosing_codec;
        note_activity();
        stream_->await_readable();
    }

    // Tells the client first, where the protocol has a way to. Destroys the session.
    void close_gracefully() noexcept {
        try {
            if (phase_ == Phase::serving) {
                codec_->announce_close();
                std::ignore = output_.flush(*stream_);
            }
        } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): closing is enough
        }
        close();
    }

    [[nodiscard]] bool is_idle() const noexcept { return in_flight_ == 0; }
    [[nodiscard]] const dns::IpAddress& address() const noexcept { return client_.endpoint.address; }

private:
    // In the order of a connection's life. There is a codec from `serving` on.
    enum class Phase : std::uint8_t {
        proxy_header,
        choosing_codec,
        serving,
        lingering,  // all has been sent, and input is discarded until the client closes
        aborted,    // it closes at the loop's next turn
    };
    enum class Input : std::uint8_t {
        needed,    // the buffer holds no further query
        buffered,  // it may hold one
        ended,     // it holds none, since it is filled only then, and the client has finished sending
    };
    enum class Output : std::uint8_t {
        flowing,
        blocked,  // the client has not taken all that it was offered
    };

    [[nodiscard]] const ConnectionLimits& limits() const noexcept { return owner_.context_.limits; }

    // Destroys the session.
    void close() noexcept { owner_.sessions_.erase(position_); }

    void on_readable() override {
        if (wants_input()) {
            if (phase_ == Phase::lingering) input_.skip(input_.unread().size());
            const auto size = input_.fill(*stream_, codec_ ? codec_->input_needed() : ProxyHeader::max_size);
            if (!size && size.error()) return close();
            // A client that has finished sending still gets its answers.
            input_state_ = size ? Input::buffered : Input::ended;
        }
        advance();
    }

    void on_writable() override { advance(); }

    void on_idle() {
        if (phase_ == Phase::aborted) return close();
        if (is_idle()) return close_gracefully();
        note_activity();  // the resolver's own deadline bounds this
    }

    // Answers what can be answered and sends what can be sent, then waits for whatever is missing.
    void advance() {
        try {
            if (phase_ == Phase::proxy_header && !read_proxy_header()) return close();
            if (phase_ == Phase::choosing_codec) choose_codec();
            if (phase_ == Phase::serving && !serve_queries()) return close();
        } catch (const std::bad_alloc&) {
            return close();
        }
        if (phase_ == Phase::aborted) return close();
        if (input_state_ == Input::ended && in_flight_ == 0 && output_.empty()) return close();
        if (input_state_ == Input::buffered && phase_ != Phase::serving) input_state_ = Input::needed;
        if (wants_input()) stream_->await_readable();
    }

    // Learns who the client is, once enough has come. False if it cannot be served.
    [[nodiscard]] bool read_proxy_header() {
        const auto header = ProxyHeader::read(input_.unread());
        if (!header && header.error() == ProxyHeader::Fault::incomplete) return true;
        if (!header) {
            owner_.context_.report(address(), header.error());
            return false;
        }
        input_.skip(header->size);
        phase_ = Phase::choosing_codec;
        if (!header->client) return true;
        client_.endpoint = *header->client;
        client_.destination = header->destination;
        return permit_.charge_to(address(), limits());
    }

    void choose_codec() {
        if (client_.transport == dns::Transport::https) {
            codec_ = make_http_codec(input_, output_, limits().http2_streams);
        } else {
            codec_ = std::make_unique<FramedCodec>(input_, output_, limits().queries_in_flight);
        }
        if (codec_) phase_ = Phase::serving;
    }

    [[nodiscard]] bool serve_queries() {
        do {
            while (may_take_queries() && output_.size() + codec_->withheld() < withheld_ + write_size) {
                answer_batch();
            }
            if (phase_ == Phase::aborted || !flush()) return false;
        } while (output_.empty() && may_take_queries());

        // Closing with bytes unread would reset the connection, and might take the last reply with it.
        if (output_.empty() && codec_->is_over()) {
            stream_->finish_writing();
            phase_ = Phase::lingering;
        }
        return true;
    }

    // Queries that are left unread are answered later, where those that overfill the resolver would fail.
    // A connection without room has queries in flight, and looks again as each ends.
    [[nodiscard]] std::size_t room() const noexcept {
        if (!codec_) return 1;
        const std::size_t shared = left_of(limits().queries_in_flight_per_reader, owner_.in_flight_);
        return std::min(left_of(codec_->max_in_flight(), in_flight_),
                        std::max(shared, left_of(assured_in_flight, in_flight_)));
    }
    [[nodiscard]] bool may_take_queries() const noexcept {
        return input_state_ == Input::buffered && room() > 0;
    }
    [[nodiscard]] bool wants_input() const noexcept {
        return input_state_ == Input::needed && phase_ != Phase::aborted && room() > 0 && output_.empty();
    }

    void answer_batch() {
        std::array<Codec::Tag, batch_size> tags;
        std::size_t count = 0;
        for (const std::size_t most = std::min(batch_size, room()); count < most;) {
            const auto query = codec_->next_query();
            if (!query) {
                input_state_ = Input::needed;
                break;
            }
            client_.view = query->view.empty() ? std::nullopt : owner_.handler_.view_at_path(query->view);
            if (!query->view.empty() && !client_.view) {
                codec_->refuse_view(query->tag);
                continue;
            }
            owner_.batch_[count].message = query->message;
            owner_.batch_[count].client = client_;
            tags[count++] = query->tag;
        }
        if (count == 0) return;

        owner_.handler_.answer(std::span{owner_.batch_}.first(count));
        for (std::size_t i = 0; i < count; ++i) {
            const dns::Request& request = owner_.batch_[i];
            if (request.action == Action::reply) {
                codec_->answer(tags[i], request.buffer.first(request.reply_size));
                has_replied_ = true;
            } else if (request.action == Action::drop) {
                codec_->answer(tags[i], {});
            } else {
                hand_over(request, tags[i]);
            }
        }
    }

    void hand_over(const dns::Request& request, Codec::Tag tag) {
        ++in_flight_;
        ++owner_.in_flight_;
        owner_.handler_.answer_later(request, [weak = weak_from_this(), tag](dns::Bytes reply) {
            if (const auto self = weak.lock()) self->complete(tag, reply);
        });
    }

    // The handler is in the middle of something, so the rest is left to the loop. That also lets the
    // replies of one resolution leave in one write.
    void complete(Codec::Tag tag, dns::Bytes reply) noexcept {
        --in_flight_;
        --owner_.in_flight_;
        if (phase_ == Phase::aborted) return;
        try {
            codec_->answer(tag, reply);
        } catch (const std::bad_alloc&) {
            return abort();
        }
        has_replied_ = true;
        const std::size_t queued = output_.size() + codec_->withheld();
        const bool is_blocked = output_state_ == Output::blocked;
        if ((is_blocked || queued > uncharged_size) && !permit_.set_queued(queued, limits())) return abort();
        if (!is_blocked) note_activity();
        stream_->await_writable();
    }

    // Closes from the loop, for where the session cannot be destroyed at once.
    void abort() noexcept {
        phase_ = Phase::aborted;
        idle_timer_.start(Duration::zero());
    }

    // Only replies that were taken in full count as activity: neither trickling bytes either way nor the
    // control messages of TLS and HTTP keep a connection open.
    [[nodiscard]] bool flush() {
        codec_->compose();
        if (!output_.flush(*stream_)) return false;
        withheld_ = codec_->withheld();
        output_state_ = output_.empty() ? Output::flowing : Output::blocked;
        if (output_.empty() && std::exchange(has_replied_, false)) note_activity();
        return permit_.set_queued(output_.size() + withheld_, limits());
    }

    void note_activity() noexcept {
        idle_timer_.start(owner_.quota_.idle_time(limits()));
        owner_.sessions_.splice(owner_.sessions_.end(), owner_.sessions_, position_);
    }

    Sessions& owner_;
    List::iterator position_;
    dns::Client client_;
    ConnectionQuota::Permit permit_;
    std::unique_ptr<Stream> stream_;
    Timer idle_timer_;
    MessageReadBuffer input_;
    WriteBuffer output_;
    std::unique_ptr<Codec> codec_;
    std::size_t in_flight_ = 0;
    std::size_t withheld_ = 0;  // by the codec, at the last flush
    Phase phase_ = Phase::choosing_codec;
    Input input_state_ = Input::needed;
    Output output_state_ = Output::flowing;
    bool has_replied_ = false;  // since the last activity
};

Sessions::Sessions(EventLoop& loop, QueryHandler& handler, ConnectionQuota& quota, ListenerContext& context)
    : loop_{loop},
      handler_{handler},
      quota_{quota},
      context_{context},
      reply_space_{std::make_unique_for_overwrite<std::uint8_t[]>(batch_size * dns::max_message_size)},
      batch_(batch_size) {
    for (std::size_t i = 0; i < batch_size; ++i) {
        batch_[i].buffer = {&reply_space_[i * dns::max_message_size], dns::max_message_size};
    }
}

Sessions::~Sessions() = default;

void Sessions::serve(StreamMaker make_stream, const dns::Client& client) {
    const dns::IpAddress& address = client.endpoint.address;
    const bool is_plain = client.transport == dns::Transport::tcp;
    const bool is_proxied = is_plain && context_.is_proxy(address);
    if (!is_plain) make_stream = context_.tls->wrap(std::move(make_stream), client.transport);

    while (true) {
        auto permit = quota_.admit(is_proxied ? std::nullopt : std::optional{address}, context_.limits);
        if (permit) {
            sessions_.push_back(
                std::make_shared<Session>(*this, std::move(make_stream), client, std::move(*permit)));
            return sessions_.back()->start(std::prev(sessions_.end()), is_proxied);
        }
        const bool is_address_full = permit.error() == ConnectionQuota::Refusal::address_has_its_share;
        if (!close_idlest(is_address_full ? std::optional{address} : std::nullopt)) return;
    }
}

bool Sessions::close_idlest(const std::optional<dns::IpAddress>& address) {
    const auto idlest = std::ranges::find_if(sessions_, [&](const auto& session) {
        return session->is_idle() && (!address || quota_key(session->address()) == quota_key(*address));
    });
    if (idlest == sessions_.end()) return false;
    (*idlest)->close_gracefully();
    return true;
}

}  // namespace graftd::daemon
