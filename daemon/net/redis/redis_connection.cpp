#include "daemon/net/redis/redis_connection.hpp"

#include <hiredis/hiredis.h>

#include <array>
#include <system_error>

#include "daemon/net/tls/errors.hpp"
#include "dns/resolver/remote_cache.hpp"

namespace graftd::daemon {
namespace {

constexpr std::size_t read_size = 16384;
// No reply to what we ask is this long, so a server that sends more without ending one is not Redis.
constexpr std::size_t max_unparsed = 4 * dns::RemoteCache::max_value_size;

// Nothing that we ask is answered with one, and hiredis would allocate whatever length an array claims.
void refuse_arrays(redisReader& parser) noexcept {
    static redisReplyObjectFunctions makers = [&] {
        redisReplyObjectFunctions usual = *parser.fn;
        usual.createArray = [](const redisReadTask*, auto) -> void* { return nullptr; };
        return usual;
    }();
    parser.fn = &makers;
}

Descriptor start_connecting(const RedisAddress& address) {
    Descriptor socket{::socket(address.storage.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
    const auto* peer = reinterpret_cast<const sockaddr*>(&address.storage);
    if (!socket || (::connect(socket.get(), peer, address.size) != 0 && errno != EINPROGRESS)) {
        throw std::system_error{last_error()};
    }
    return socket;
}

std::unexpected<std::string> stream_fault(std::error_code error) {
    if (!error) return std::unexpected<std::string>("it closed the connection");
    return std::unexpected(std::string{is_tls_error(error) ? "TLS: " : ""}.append(error.message()));
}

}  // namespace

RedisConnection::RedisConnection(EventLoop& loop, const RedisAddress& address, const TlsClient* tls,
                                 Watcher& watcher)
    : parser_{redisReaderCreate(), redisReaderFree}, last_reply_{nullptr, freeReplyObject} {
    if (!parser_) throw std::bad_alloc{};
    refuse_arrays(*parser_);
    StreamMaker make_stream = tcp_stream(loop, start_connecting(address));
    if (tls != nullptr) make_stream = tls->wrap(std::move(make_stream));
    stream_ = make_stream(watcher);
    stream_->await_readable();
}

void RedisConnection::queue(std::initializer_list<std::string_view> words) {
    std::vector<const char*> starts;
    std::vector<std::size_t> sizes;
    for (const std::string_view word : words) {
        starts.push_back(word.data());
        sizes.push_back(word.size());
    }
    char* command = nullptr;
    const auto size =
        redisFormatCommandArgv(&command, static_cast<int>(words.size()), starts.data(), sizes.data());
    if (size < 0) throw std::bad_alloc{};
    const std::unique_ptr<char, decltype(&redisFreeCommand)> owner{command, redisFreeCommand};
    stream_->await_writable();
    unsent_.append(command, size);
}

RedisConnection::OrFault<void> RedisConnection::flush() {
    const Stream::Moved sent = stream_->write(dns::as_bytes(unsent_));
    if (!sent) return stream_fault(sent.error());
    unsent_.erase(0, *sent);
    if (!unsent_.empty()) stream_->await_writable();
    return {};
}

RedisConnection::OrFault<void> RedisConnection::receive() {
    std::array<std::uint8_t, read_size> bytes;
    const Stream::Moved size = stream_->read(bytes);
    if (!size) return stream_fault(size.error());
    stream_->await_readable();

    const std::string_view text = dns::as_text(dns::Bytes{bytes}.first(*size));
    unparsed_ += text.size();
    if (unparsed_ > max_unparsed || redisReaderFeed(parser_.get(), text.data(), text.size()) != REDIS_OK) {
        return std::unexpected("its reply is too long");
    }
    return {};
}

RedisConnection::OrFault<std::optional<RedisReply>> RedisConnection::take_reply() {
    void* parsed = nullptr;
    if (redisReaderGetReply(parser_.get(), &parsed) != REDIS_OK)
        return std::unexpected("its reply is malformed");
    last_reply_.reset(parsed);
    if (parsed == nullptr) return std::nullopt;

    unparsed_ = 0;
    const auto& reply = *static_cast<const redisReply*>(parsed);
    if (reply.type == REDIS_REPLY_STRING) return RedisReply{RedisReply::Kind::value, {reply.str, reply.len}};
    if (reply.type == REDIS_REPLY_ERROR) return RedisReply{RedisReply::Kind::error, {reply.str, reply.len}};
    return RedisReply{};
}

}  // namespace graftd::daemon
