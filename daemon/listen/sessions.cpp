#include "daemon/listen/sessions.hpp"

#include <algorithm>

#include "dns/wire/header.hpp"

namespace graftd::daemon {
namespace {

using Action = dns::Request::Action;

constexpr std::size_t batch_size = 16;
// Replies are gathered up to this size for one write.
constexpr std::size_t write_size = 16384;

}  // namespace

class Sessions::Session final : Watcher, public std::enable_shared_from_this<Session> {
public:
    Session(Sessions& owner, StreamMaker make_stream, const dns::Client& client, ConnectionQuota::Place place)
        : owner_{owner},
          client_{client},
          place_{std::move(place)},
          stream_{make_stream(*this)},
          idle_timer_{owner.loop_, [this] { on_idle(); }} {}

    void start(List::iterator position) {
        position_ = position;
        note_activity();
        stream_->await_readable();
    }

    // Destroys the session.
    void close() noexcept { owner_.sessions_.erase(position_); }

    [[nodiscard]] bool is_idle() const noexcept { return in_flight_ == 0; }
    [[nodiscard]] const dns::IpAddress& address() const noexcept { return client_.endpoint.address; }

private:
    void on_readable() override {
        if (wants_input()) {
            const auto size = inbox_.fill(*stream_);
            if (!size && size.error()) return close();
            // A client that has finished sending still gets its answers.
            input_ended_ = !size;
        }
        advance();
    }

    void on_writable() override { advance(); }

    void on_idle() {
        if (is_idle() || abandoned_) return close();
        note_activity();  // the resolver's own deadline bounds this
    }

    // Answers what can be answered and sends what can be sent, then waits for whatever is missing.
    void advance() {
        try {
            do {
                while (may_take_queries() && outbox_.size() < write_size) answer_batch();
                if (abandoned_ || !flush()) return close();
            } while (outbox_.empty() && may_take_queries());
        } catch (const std::bad_alloc&) {
            return close();
        }
        if (input_ended_ && in_flight_ == 0 && outbox_.empty()) return close();
        if (wants_input()) stream_->await_readable();
    }

    [[nodiscard]] std::size_t room() const noexcept {
        return owner_.quota_.limits().queries_in_flight - in_flight_;
    }
    [[nodiscard]] bool may_take_queries() const noexcept { return inbox_.has_message() && room() > 0; }
    [[nodiscard]] bool wants_input() const noexcept {
        return !input_ended_ && !inbox_.has_message() && room() > 0 && outbox_.empty();
    }

    void answer_batch() {
        std::size_t count = 0;
        for (; count < std::min(batch_size, room()) && inbox_.has_message(); ++count) {
            owner_.batch_[count].message = *inbox_.take();
            owner_.batch_[count].client = client_;
        }
        const auto batch = std::span{owner_.batch_}.first(count);
        owner_.responder_.answer(batch);
        for (const dns::Request& request : batch) {
            if (request.action == Action::reply) {
                outbox_.add(request.buffer.first(request.reply_size));
            } else if (request.action != Action::drop) {
                hand_over(request);
            }
        }
    }

    void hand_over(const dns::Request& request) {
        ++in_flight_;
        owner_.responder_.answer_later(request, [weak = weak_from_this()](dns::Bytes reply) {
            if (const auto self = weak.lock()) self->complete(reply);
        });
    }

    // The responder is in the middle of something, so the rest is left to the loop. That also lets the
    // replies of one resolution leave in one write.
    void complete(dns::Bytes reply) noexcept {
        --in_flight_;
        if (abandoned_) return;
        try {
            if (!reply.empty()) outbox_.add(reply);
        } catch (const std::bad_alloc&) {
            return abandon();
        }
        if (backed_up_ && !place_.set_queued(outbox_.size())) return abandon();
        if (!backed_up_) note_activity();
        stream_->await_writable();
    }

    // Closes from the loop, for where the session cannot be destroyed at once.
    void abandon() noexcept {
        abandoned_ = true;
        idle_timer_.start(Duration::zero());
    }

    // Only replies that were taken in full count as activity: trickling bytes either way keeps nothing open.
    [[nodiscard]] bool flush() {
        if (outbox_.empty()) return true;
        if (!outbox_.flush(*stream_)) return false;
        backed_up_ = !outbox_.empty();
        if (!backed_up_) note_activity();
        return place_.set_queued(outbox_.size());
    }

    void note_activity() noexcept {
        idle_timer_.start(owner_.quota_.idle_time());
        owner_.sessions_.splice(owner_.sessions_.end(), owner_.sessions_, position_);
    }

    Sessions& owner_;
    List::iterator position_;
    dns::Client client_;
    ConnectionQuota::Place place_;
    std::unique_ptr<Stream> stream_;
    Timer idle_timer_;
    MessageInbox inbox_;
    MessageOutbox outbox_;
    std::size_t in_flight_ = 0;
    bool input_ended_ = false;
    bool backed_up_ = false;  // the client has not taken all that it was offered
    bool abandoned_ = false;
};

Sessions::Sessions(EventLoop& loop, Responder& responder, ConnectionQuota& quota)
    : loop_{loop},
      responder_{responder},
      quota_{quota},
      reply_space_{std::make_unique_for_overwrite<std::uint8_t[]>(batch_size * dns::max_message_size)},
      batch_(batch_size) {
    for (std::size_t i = 0; i < batch_size; ++i) {
        batch_[i].buffer = {&reply_space_[i * dns::max_message_size], dns::max_message_size};
    }
}

Sessions::~Sessions() = default;

void Sessions::serve(StreamMaker make_stream, const dns::Client& client) {
    const dns::IpAddress& address = client.endpoint.address;
    while (true) {
        auto place = quota_.admit(address);
        if (place) {
            sessions_.push_back(
                std::make_shared<Session>(*this, std::move(make_stream), client, std::move(*place)));
            return sessions_.back()->start(std::prev(sessions_.end()));
        }
        const bool own_fault = place.error() == ConnectionQuota::Refusal::address_has_its_share;
        if (!close_idlest(own_fault ? std::optional{address} : std::nullopt)) return;
    }
}

bool Sessions::close_idlest(const std::optional<dns::IpAddress>& address) {
    const auto idlest = std::ranges::find_if(sessions_, [&](const auto& session) {
        return session->is_idle() && (!address || session->address() == *address);
    });
    if (idlest == sessions_.end()) return false;
    (*idlest)->close();
    return true;
}

}  // namespace graftd::daemon
