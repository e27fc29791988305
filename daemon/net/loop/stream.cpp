#include "daemon/net/loop/stream.hpp"

#include <netinet/tcp.h>

#include <algorithm>

#include "daemon/system/socket.hpp"

namespace graftd::daemon {
namespace {

constexpr std::size_t length_prefix_size = 2;
constexpr std::size_t read_size = 4096;
// A write buffer keeps this much memory between bursts.
constexpr std::size_t kept_capacity = 16384;

class TcpStream final : public Stream {
public:
    TcpStream(EventLoop& loop, Descriptor socket, Watcher& watcher)
        : watch_{loop, std::move(socket), watcher} {
        // Messages are written whole, so delaying one gains nothing.
        set_option(watch_.descriptor(), IPPROTO_TCP, TCP_NODELAY, 1);
    }

    Moved read(dns::MutableBytes into) override {
        const ssize_t size = ::recv(watch_.descriptor(), into.data(), into.size(), 0);
        if (size == 0) return std::unexpected(std::error_code{});
        return moved(size);
    }
    Moved write(dns::Bytes bytes) override {
        return moved(::send(watch_.descriptor(), bytes.data(), bytes.size(), MSG_NOSIGNAL));
    }
    void finish_writing() override { ::shutdown(watch_.descriptor(), SHUT_WR); }
    void await_readable() override { watch_.await_readable(); }
    void await_writable() override { watch_.await_writable(); }

private:
    static Moved moved(ssize_t result) noexcept {
        if (result >= 0) return static_cast<std::size_t>(result);
        if (would_block()) return 0;
        return std::unexpected(last_error());
    }

    Watch watch_;
};

}  // namespace

StreamMaker tcp_stream(EventLoop& loop, Descriptor socket) {
    return [&loop, socket = std::move(socket)](Watcher& watcher) mutable -> std::unique_ptr<Stream> {
        return std::make_unique<TcpStream>(loop, std::move(socket), watcher);
    };
}

Stream::Moved ReadBuffer::fill(Stream& stream, std::size_t needed) {
    const dns::MutableBytes held = dns::MutableBytes{bytes_}.first(end_);
    std::shift_left(held.begin(), held.end(), static_cast<std::ptrdiff_t>(begin_));
    end_ -= std::exchange(begin_, 0);
    bytes_.resize(std::max({bytes_.size(), read_size, needed}));

    const auto size = stream.read(dns::MutableBytes{bytes_}.subspan(end_));
    if (size) end_ += *size;
    return size;
}

std::size_t MessageReadBuffer::next_frame_size() const noexcept {
    if (unread().size() < length_prefix_size) return length_prefix_size;
    return length_prefix_size + dns::load_u16(unread().data());
}

bool MessageReadBuffer::has_message() const noexcept {
    return unread().size() >= next_frame_size();
}

std::optional<dns::Bytes> MessageReadBuffer::take() noexcept {
    if (!has_message()) return std::nullopt;
    const dns::Bytes frame = unread().first(next_frame_size());
    skip(frame.size());
    return frame.subspan(length_prefix_size);
}

void WriteBuffer::add(dns::Bytes message) {
    // Room for all of it comes first: a length without its message would garble the stream.
    const std::size_t start = bytes_.size();
    bytes_.resize(start + length_prefix_size + message.size());
    dns::store_u16(&bytes_[start], message.size());
    std::ranges::copy(message, bytes_.data() + start + length_prefix_size);
    end_record();
}

std::expected<void, std::error_code> WriteBuffer::flush(Stream& stream) {
    if (empty()) return {};
    const auto moved = stream.write_records(bytes_, sent_, record_ends_);
    if (!moved) return std::unexpected(moved.error());

    sent_ += *moved;
    // No more bytes are shifted than have been sent, however little a slow peer takes at a time.
    if (sent_ >= size()) discard_sent();
    if (!empty()) stream.await_writable();
    return {};
}

void WriteBuffer::discard_sent() noexcept {
    if (empty() && bytes_.capacity() > kept_capacity) {
        *this = {};
        return;
    }
    bytes_.erase(bytes_.begin(), bytes_.begin() + static_cast<std::ptrdiff_t>(sent_));
    record_ends_.erase(record_ends_.begin(), std::ranges::upper_bound(record_ends_, sent_));
    for (std::size_t& end : record_ends_) end -= sent_;
    sent_ = 0;
}

}  // namespace graftd::daemon
