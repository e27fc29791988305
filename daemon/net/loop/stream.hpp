// A connection's bytes, whatever carries them, and DNS messages framed on it (RFC 1035 section 4.2.2).
// A stream belongs to its loop's thread.
#pragma once

#include <expected>
#include <optional>

#include "daemon/net/loop/event_loop.hpp"
#include "dns/wire/bytes.hpp"

namespace graftd::daemon {

// Never blocks. A layer such as TLS is a Stream that wraps another.
class Stream {
public:
    // How many bytes moved, which is none if the stream is not ready. The error is empty at the orderly
    // end of the peer's data.
    using Moved = std::expected<std::size_t, std::error_code>;

    virtual ~Stream() = default;

    [[nodiscard]] virtual Moved read(dns::MutableBytes into) = 0;
    // The bytes that did not move must start the next write.
    [[nodiscard]] virtual Moved write(dns::Bytes bytes) = 0;
    // The same for the bytes from `start` on. A stream that has records ends one at each of the offsets
    // `ends`, which ascend.
    [[nodiscard]] virtual Moved write_records(dns::Bytes bytes, std::size_t start,
                                              std::span<const std::size_t> /*ends*/) {
        return write(bytes.subspan(start));
    }
    // Tells the peer that nothing more will come. Reading goes on.
    virtual void finish_writing() = 0;
    // As those of Watch.
    virtual void await_readable() = 0;
    virtual void await_writable() = 0;
};

// Makes a connection's stream, once there is someone to tell of its events.
using StreamMaker = std::move_only_function<std::unique_ptr<Stream>(Watcher&)>;

// Plain TCP. The socket may still be connecting.
[[nodiscard]] StreamMaker tcp_stream(EventLoop& loop, Descriptor socket);

// Bytes that have come and have not been used yet.
class ReadBuffer {
public:
    // Reads once, with room to hold `needed` bytes, which must be more than are unread. Bytes that were seen
    // earlier are no longer valid.
    [[nodiscard]] Stream::Moved fill(Stream& stream, std::size_t needed);
    [[nodiscard]] dns::Bytes unread() const noexcept { return {bytes_.data() + begin_, end_ - begin_}; }
    void skip(std::size_t size) noexcept { begin_ += size; }

private:
    dns::Buffer bytes_;
    std::size_t begin_ = 0;
    std::size_t end_ = 0;
};

// Gathers incoming bytes into messages.
class MessageReadBuffer : public ReadBuffer {
public:
    using ReadBuffer::fill;
    // Reads once. Messages that were taken earlier are no longer valid. All whole messages must have been
    // taken, which bounds the memory.
    [[nodiscard]] Stream::Moved fill(Stream& stream) { return fill(stream, next_frame_size()); }
    [[nodiscard]] bool has_message() const noexcept;
    [[nodiscard]] std::optional<dns::Bytes> take() noexcept;
    // With its length, as far as that is known.
    [[nodiscard]] std::size_t next_frame_size() const noexcept;
};

// Messages on their way out.
class WriteBuffer {
public:
    // It ends a record: dnsdist 1.7 reads only the first message of each.
    void add(dns::Bytes message);
    // For a protocol with framing of its own.
    void add_unframed(dns::Bytes bytes) { dns::append(bytes_, bytes); }
    // What is added next starts a new record, if the stream has those.
    void end_record() { record_ends_.push_back(bytes_.size()); }
    // Writes as much as the stream takes, and awaits room for the rest.
    [[nodiscard]] std::expected<void, std::error_code> flush(Stream& stream);
    [[nodiscard]] std::size_t size() const noexcept { return bytes_.size() - sent_; }
    [[nodiscard]] bool empty() const noexcept { return size() == 0; }

private:
    void discard_sent() noexcept;

    dns::Buffer bytes_;
    std::size_t sent_ = 0;
    std::vector<std::size_t> record_ends_;
};

}  // namespace graftd::daemon
