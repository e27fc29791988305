// One connection to Redis: commands out, replies in. It belongs to its loop's thread, and never blocks.
//
// hiredis only formats and parses. Its own sockets block on host names, have no TLS before 1.0, and after
// some failures claim descriptor 0 as theirs.
#pragma once

#include <initializer_list>
#include <memory>
#include <string_view>

#include "daemon/net/redis/redis_target.hpp"

struct redisReader;

namespace graftd::daemon {

struct RedisReply {
    enum class Kind : std::uint8_t { value, error, other };

    Kind kind = Kind::other;
    std::string_view text;  // until the next reply is taken
};

class RedisConnection {
public:
    template <typename T>
    using OrFault = std::expected<T, std::string>;

    // `tls` may be null. The watcher is to call flush() and receive(). Throws std::system_error.
    RedisConnection(EventLoop& loop, const RedisAddress& address, const TlsClient* tls, Watcher& watcher);

    // Commands go out together once the loop has had its turn. If this throws, nothing is queued.
    void queue(std::initializer_list<std::string_view> words);
    [[nodiscard]] std::size_t unsent() const noexcept { return unsent_.size(); }
    [[nodiscard]] OrFault<void> flush();

    // Reads once.
    [[nodiscard]] OrFault<void> receive();
    // Nothing until a whole one has come.
    [[nodiscard]] OrFault<std::optional<RedisReply>> take_reply();

private:
    std::unique_ptr<redisReader, void (*)(redisReader*)> parser_;
    std::unique_ptr<void, void (*)(void*)> last_reply_;
    std::unique_ptr<Stream> stream_;
    std::size_t unparsed_ = 0;
    std::string unsent_;
};

}  // namespace graftd::daemon
