// One reader's connection to Redis or Valkey. It belongs to the loop's thread, and never blocks.
//
// A server that is slow or gone costs the requests under way their timeout. It is then passed over, and
// pinged once a second until it answers in time.
#pragma once

#include <atomic>
#include <deque>
#include <optional>

#include "config/redis.hpp"
#include "daemon/loop/event_loop.hpp"
#include "dns/resolver/remote_cache.hpp"

struct redisReader;

namespace graftd::daemon {

// With its host name replaced by an address. It blocks, and throws an error that names the cause.
[[nodiscard]] config::RedisSettings locate_redis(config::RedisSettings settings);

class RedisCache final : public dns::RemoteCache, Watcher {
public:
    static constexpr std::size_t max_requests = 4096;
    static constexpr std::size_t max_unsent = std::size_t{1} << 20;
    static constexpr Duration retry_interval = std::chrono::seconds{1};

    // `settings` have been through locate_redis().
    RedisCache(EventLoop& loop, config::RedisSettings settings);
    ~RedisCache() override;

    [[nodiscard]] std::unique_ptr<dns::Operation> get(std::string_view key,
                                                      std::function<void(dns::Bytes)> done) override;
    void put(std::string_view key, dns::Bytes value, std::uint32_t ttl) override;

    // For any thread. False while the server is passed over.
    [[nodiscard]] bool is_in_use() const noexcept { return state_ == State::ready; }

private:
    using Callback = std::function<void(dns::Bytes)>;
    class Ticket;

    enum class State : std::uint8_t { idle, probing, ready };

    struct Request {
        Instant sent;
        std::weak_ptr<Callback> done;  // dies with the caller's ticket
    };
    struct ParserDeleter {
        void operator()(redisReader* parser) const noexcept;
    };

    void on_readable() override;
    void on_writable() override;
    void on_timer();

    void connect();
    void send(std::initializer_list<std::string_view> words, std::weak_ptr<Callback> done = {});
    [[nodiscard]] bool has_room() const noexcept;
    void take_replies();
    void watch_oldest() noexcept;
    void give_up(std::string_view why);

    EventLoop& loop_;
    const config::RedisSettings settings_;
    const SystemClock clock_;
    Timer timer_;
    std::atomic<State> state_ = State::idle;
    bool has_warned_ = false;
    std::optional<Watch> watch_;
    std::unique_ptr<redisReader, ParserDeleter> parser_;
    std::size_t unparsed_ = 0;
    std::string unsent_;
    std::deque<Request> requests_;  // in the order of their replies
};

}  // namespace graftd::daemon
