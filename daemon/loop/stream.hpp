// A connection's bytes, whatever carries them, and DNS messages framed on it (RFC 1035 section 4.2.2).
// A stream belongs to its loop's thread.
#pragma once

#include <expected>
#include <optional>

#include "daemon/loop/event_loop.hpp"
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
    [[nodiscard]] virtual Moved write(dns::Bytes bytes) = 0;
    // As those of Watch.
    virtual void await_readable() = 0;
    virtual void await_writable() = 0;
};

// Makes a connection's stream, once there is someone to tell of its events.
using StreamMaker = std::move_only_function<std::unique_ptr<Stream>(Watcher&)>;

// Plain TCP. The socket may still be connecting.
[[nodiscard]] StreamMaker tcp_stream(EventLoop& loop, Descriptor socket);

// Gathers incoming bytes into messages.
class MessageInbox {
public:
    // Reads once. Messages that were taken earlier are no longer valid. All whole messages must have been
    // taken, which bounds the memory.
    [[nodiscard]] Stream::Moved fill(Stream& stream);
    [[nodiscard]] bool has_message() const noexcept;
    [[nodiscard]] std::optional<dns::Bytes> take() noexcept;

private:
    [[nodiscard]] std::size_t next_frame_size() const noexcept;

    dns::Buffer bytes_;
    std::size_t begin_ = 0;
    std::size_t end_ = 0;
};

// Messages on their way out.
class MessageOutbox {
public:
    void add(dns::Bytes message);
    // Writes as much as the stream takes, and awaits room for the rest.
    [[nodiscard]] std::expected<void, std::error_code> flush(Stream& stream);
    [[nodiscard]] std::size_t size() const noexcept { return bytes_.size(); }
    [[nodiscard]] bool empty() const noexcept { return bytes_.empty(); }

private:
    dns::Buffer bytes_;
};

}  // namespace graftd::daemon
