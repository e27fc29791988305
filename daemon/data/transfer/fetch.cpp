#include "daemon/data/transfer/fetch.hpp"

#include <fmt/core.h>

#include "daemon/system/socket.hpp"

namespace graftd::daemon {

void FetchQueue::enter(Fetch& fetch) {
    lines_[fetch.primary_].waiting.push_back(&fetch);
    admit();
}

void FetchQueue::leave(Fetch& fetch) noexcept {
    if (fetch.turn_ == Fetch::Turn::turned_away) return;
    const auto place = lines_.find(fetch.primary_);
    Line& line = place->second;
    if (fetch.turn_ == Fetch::Turn::admitted) {
        --line.running;
        --running_;
    } else {
        line.waiting.remove(&fetch);
    }
    if (line.running == 0 && line.waiting.empty()) lines_.erase(place);
    admit();
}

void FetchQueue::turn_away(const dns::Endpoint& primary) noexcept {
    for (Fetch* fetch : std::exchange(lines_.find(primary)->second.waiting, {})) {
        fetch->turn_ = Fetch::Turn::turned_away;
        fetch->timer_.start(Duration::zero());
    }
}

// A fetch learns of its turn through its timer, so that the queue is never entered from within itself.
void FetchQueue::admit() noexcept {
    for (auto& [primary, line] : lines_) {
        while (!line.waiting.empty() && line.running < max_per_primary && running_ < max_connections) {
            Fetch* const fetch = line.waiting.front();
            line.waiting.pop_front();
            ++line.running;
            ++running_;
            fetch->turn_ = Fetch::Turn::admitted;
            fetch->timer_.start(Duration::zero());
        }
    }
}

Fetch::Fetch(EventLoop& loop, FetchQueue& queue, const dns::Clock& clock, const dns::Endpoint& primary,
             dns::Transfer transfer, Completion done)
    : loop_{loop},
      queue_{queue},
      clock_{clock},
      primary_{primary},
      transfer_{std::move(transfer)},
      done_{std::move(done)} {
    queue_.enter(*this);
}

Fetch::~Fetch() {
    queue_.leave(*this);
}

void Fetch::on_timer() {
    advance(turn_ == Turn::admitted && !stream_ ? &Fetch::connect : &Fetch::time_out);
}

void Fetch::on_readable() {
    advance(&Fetch::receive);
}

void Fetch::on_writable() {
    advance(&Fetch::send);
}

void Fetch::advance(dns::OrCause<> (Fetch::*step)()) {
    dns::OrCause<> progress;
    try {
        progress = (this->*step)();
    } catch (const std::bad_alloc&) {
        progress = std::unexpected("out of memory");
    } catch (const std::runtime_error& error) {
        progress = std::unexpected(error.what());
    }
    if (progress && !transfer_.is_complete()) return;

    timer_.cancel();
    stream_.reset();
    const Completion done = std::move(done_);
    if (progress) return done(transfer_.take_result());
    done(std::unexpected(FetchFailure{std::move(progress.error()), transfer_.rcode()}));
}

dns::OrCause<> Fetch::connect() {
    Descriptor socket = open_socket(primary_.address, SOCK_STREAM);
    const SocketAddress address{primary_};
    if (!socket || (::connect(socket.get(), address.get(), address.size()) != 0 && errno != EINPROGRESS)) {
        return std::unexpected(last_error().message());
    }
    stream_ = tcp_stream(loop_, std::move(socket))(*this);
    output_.add(transfer_.make_query(clock_.unix_time()));
    deadline_ = clock_.now() + transfer_timeout;
    timer_.start(patience());
    stream_->await_writable();
    return {};
}

dns::OrCause<> Fetch::send() {
    if (const auto sent = output_.flush(*stream_); !sent) return std::unexpected(sent.error().message());
    if (output_.empty()) stream_->await_readable();
    return {};
}

// One read a turn, so that a fast primary leaves the loop to the others too.
dns::OrCause<> Fetch::receive() {
    if (const auto moved = input_.fill(*stream_); !moved) {
        return std::unexpected(moved.error() ? moved.error().message()
                                             : "the primary closed the connection before the end");
    }
    while (const auto message = input_.take()) {
        if (auto read = transfer_.read(*message, clock_.unix_time()); !read || transfer_.is_complete())
            return read;
        if (clock_.now() > deadline_) {
            return std::unexpected(fmt::format("it took more than {} minutes", transfer_timeout.count()));
        }
        // Only a whole message counts as progress: a trickle of bytes must not hold a connection.
        timer_.start(patience());
    }
    stream_->await_readable();
    return {};
}

dns::OrCause<> Fetch::time_out() {
    if (turn_ == Turn::turned_away) return std::unexpected("the primary is not answering for other zones");
    if (type() != dns::RrType::soa) {
        return std::unexpected(fmt::format("it stalled for {} seconds", patience().count()));
    }
    queue_.turn_away(primary_);
    return std::unexpected(fmt::format("no answer in {} seconds", patience().count()));
}

std::chrono::seconds Fetch::patience() const noexcept {
    return type() == dns::RrType::soa ? soa_timeout : message_timeout;
}

}  // namespace graftd::daemon
