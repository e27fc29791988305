#include "daemon/redis/redis_cache.hpp"

#include <hiredis/hiredis.h>
#include <netdb.h>
#include <sys/socket.h>

#include <array>
#include <system_error>

#include "daemon/system/log.hpp"

namespace graftd::daemon {
namespace {

constexpr std::size_t read_size = 16384;
// No reply to what we ask is this long, so a server that sends more without ending one is not Redis.
constexpr std::size_t max_unparsed = 4 * dns::RemoteCache::max_value_size;

std::string place_of(const config::RedisSettings& settings) {
    return settings.path.empty() ? fmt::format("{} port {}", settings.host, settings.port) : settings.path;
}

// Nothing that we ask is answered with one, and hiredis would allocate whatever length an array claims.
void refuse_arrays(redisReader& parser) noexcept {
    static redisReplyObjectFunctions makers = [&] {
        redisReplyObjectFunctions usual = *parser.fn;
        usual.createArray = [](const redisReadTask*, auto) -> void* { return nullptr; };
        return usual;
    }();
    parser.fn = &makers;
}

}  // namespace

config::RedisSettings locate_redis(config::RedisSettings settings) {
    if (settings.host.empty()) return settings;
    const addrinfo wanted{.ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    int error = getaddrinfo(settings.host.c_str(), nullptr, &wanted, &found);
    const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner{found, freeaddrinfo};
    std::array<char, NI_MAXHOST> address{};
    if (error == 0)
        error = getnameinfo(found->ai_addr, found->ai_addrlen, address.data(), address.size(), nullptr, 0,
                            NI_NUMERICHOST);
    if (error != 0)
        throw std::runtime_error{
            fmt::format("cache.redis: cannot look up {}: {}", settings.host, gai_strerror(error))};
    settings.host = address.data();
    return settings;
}

class RedisCache::Ticket final : public dns::Operation {
public:
    explicit Ticket(Callback callback) : done{std::make_shared<Callback>(std::move(callback))} {}

    std::shared_ptr<Callback> done;
};

void RedisCache::ParserDeleter::operator()(redisReader* parser) const noexcept {
    redisReaderFree(parser);
}

RedisCache::RedisCache(EventLoop& loop, config::RedisSettings settings)
    : loop_{loop}, settings_{std::move(settings)}, timer_{loop, [this] { on_timer(); }} {
    timer_.start({});
}

RedisCache::~RedisCache() = default;

bool RedisCache::has_room() const noexcept {
    return state_ == State::ready && requests_.size() < max_requests && unsent_.size() < max_unsent;
}

std::unique_ptr<dns::Operation> RedisCache::get(std::string_view key, Callback done) {
    if (!has_room()) return nullptr;
    auto ticket = std::make_unique<Ticket>(std::move(done));
    // A range rather than GET, so that a value of any size costs only so much.
    send({"GETRANGE", key, "0", std::to_string(max_value_size - 1)}, ticket->done);
    return ticket;
}

void RedisCache::put(std::string_view key, dns::Bytes value, std::uint32_t ttl) {
    if (has_room()) send({"SET", key, dns::as_text(value), "EX", std::to_string(ttl)});
}

void RedisCache::connect() {
    redisContext* const context = settings_.path.empty()
                                      ? redisConnectNonBlock(settings_.host.c_str(), settings_.port)
                                      : redisConnectUnixNonBlock(settings_.path.c_str());
    if (context == nullptr) return give_up("out of memory");
    const std::string failure = context->err != 0 ? context->errstr : "";
    Descriptor socket{redisFreeKeepFd(context)};
    if (!failure.empty()) return give_up(failure);

    try {
        watch_.emplace(loop_, std::move(socket), static_cast<Watcher&>(*this));
    } catch (const std::system_error& error) {
        return give_up(error.what());
    }
    parser_.reset(redisReaderCreate());
    if (!parser_) return give_up("out of memory");
    refuse_arrays(*parser_);
    state_ = State::probing;
    send({"PING"});
    watch_->await_readable();
}

// Commands go out together once the loop has had its turn.
void RedisCache::send(std::initializer_list<std::string_view> words, std::weak_ptr<Callback> done) {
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

    // Room first, so that a command and its request are queued both or neither.
    unsent_.reserve(unsent_.size() + size);
    requests_.push_back({clock_.now(), std::move(done)});
    unsent_.append(command, size);
    if (requests_.size() == 1) watch_oldest();
    watch_->await_writable();
}

void RedisCache::on_writable() {
    const ssize_t sent = ::send(watch_->descriptor(), unsent_.data(), unsent_.size(), MSG_NOSIGNAL);
    if (sent < 0 && !would_block()) return give_up(last_error().message());
    if (sent > 0) unsent_.erase(0, sent);
    if (!unsent_.empty()) watch_->await_writable();
}

void RedisCache::on_readable() {
    std::array<char, read_size> bytes;
    const ssize_t size = ::recv(watch_->descriptor(), bytes.data(), bytes.size(), 0);
    if (size == 0) return give_up("it closed the connection");
    if (size < 0 && !would_block()) return give_up(last_error().message());
    watch_->await_readable();
    if (size < 0) return;

    unparsed_ += size;
    if (unparsed_ > max_unparsed || redisReaderFeed(parser_.get(), bytes.data(), size) != REDIS_OK) {
        return give_up("its reply is too long");
    }
    take_replies();
}

void RedisCache::take_replies() {
    for (;;) {
        void* parsed = nullptr;
        if (redisReaderGetReply(parser_.get(), &parsed) != REDIS_OK) return give_up("its reply is malformed");
        if (parsed == nullptr) return;
        const std::unique_ptr<redisReply, decltype(&freeReplyObject)> reply{static_cast<redisReply*>(parsed),
                                                                            freeReplyObject};
        if (requests_.empty()) return give_up("it sent a reply to nothing");
        // One key may be of the wrong type, or the store full, and the rest be of use all the same.
        if (reply->type == REDIS_REPLY_ERROR && state_ == State::probing)
            return give_up({reply->str, reply->len});

        if (state_.exchange(State::ready) == State::probing && std::exchange(has_warned_, false)) {
            log::info("Redis at {} is back in use", place_of(settings_));
        }
        const std::shared_ptr<Callback> done = requests_.front().done.lock();
        requests_.pop_front();
        unparsed_ = 0;
        watch_oldest();
        if (done)
            (*done)(reply->type == REDIS_REPLY_STRING ? dns::as_bytes({reply->str, reply->len})
                                                      : dns::Bytes{});
    }
}

void RedisCache::watch_oldest() noexcept {
    if (requests_.empty()) return timer_.cancel();
    // The first request also waits for the connection.
    const Duration timeout = state_ == State::probing ? 2 * settings_.timeout : settings_.timeout;
    timer_.start(std::max(requests_.front().sent + timeout - clock_.now(), Duration{}));
}

void RedisCache::on_timer() {
    if (state_ == State::idle) return connect();
    // It may be this thread that was held up, with the reply yet to be read.
    const Instant oldest = requests_.front().sent;
    on_readable();
    if (requests_.empty() || requests_.front().sent != oldest) return;
    give_up(fmt::format("it took more than {} ms", settings_.timeout.count()));
}

void RedisCache::give_up(std::string_view why) {
    if (!std::exchange(has_warned_, true))
        log::warning("Redis at {} is passed over until it recovers: {}", place_of(settings_), why);
    state_ = State::idle;
    watch_.reset();
    unsent_.clear();
    unparsed_ = 0;
    timer_.start(retry_interval);
    for (const Request& request : std::exchange(requests_, {})) {
        if (const auto done = request.done.lock()) (*done)({});
    }
}

}  // namespace graftd::daemon
