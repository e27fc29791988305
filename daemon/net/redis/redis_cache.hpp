// One reader's use of Redis or Valkey. It belongs to the loop's thread, and never blocks.
//
// A server that is slow or gone costs the commands under way their timeout. It is then passed over, and its
// addresses are tried once a second until one answers in time. A server that refuses commands, as a full one
// or a replica does with writes, stays in use for what it will do, but does not count as up.
#pragma once

#include <atomic>
#include <deque>
#include <optional>

#include "daemon/net/redis/redis_connection.hpp"
#include "daemon/net/redis/redis_server.hpp"
#include "dns/resolver/remote_cache.hpp"

namespace graftd::daemon {

class RedisCache final : public dns::RemoteCache, Watcher, RedisServer::Subscriber {
public:
    static constexpr std::size_t max_unanswered = 4096;
    static constexpr std::size_t max_unsent = std::size_t{1} << 20;
    // To connect to one address, shake hands and log in.
    static constexpr std::chrono::milliseconds setup_timeout{2000};
    static constexpr Duration retry_interval = std::chrono::seconds{1};
    // Refusals are over once this long has passed without one, so that a store on the edge of full does not
    // come and go with each write.
    static constexpr Duration review_interval = std::chrono::seconds{2};

    // The loop must not run again once this is destroyed.
    RedisCache(EventLoop& loop, RedisServer& server);
    ~RedisCache() override;

    [[nodiscard]] std::unique_ptr<dns::Operation> get(std::string_view key,
                                                      std::function<void(dns::Bytes)> done) override;
    void put(std::string_view key, dns::Bytes value, std::uint32_t ttl) override;

    // For any thread. False while the server is passed over or refuses commands.
    [[nodiscard]] bool is_in_use() const noexcept { return is_up_; }

private:
    using Callback = std::function<void(dns::Bytes)>;
    class PendingGet;

    // In the order of a connection's life.
    enum class Phase : std::uint8_t { idle, logging_in, probing, pinging, ready };

    struct SentCommand {
        Instant sent;
        std::weak_ptr<Callback> done;  // dies with the caller's PendingGet
    };

    void on_readable() override;
    void on_writable() override;
    void on_change() override;
    void on_timer();

    void follow_change();
    void try_addresses();
    void try_next_address();
    void start_setup();
    void probe();
    void continue_setup(const RedisReply& reply);
    void note_refusal(std::string_view error);
    void review_refusals();
    void report_health();

    void send(std::initializer_list<std::string_view> words, std::weak_ptr<Callback> done = {});
    [[nodiscard]] bool has_room() const noexcept;
    void take_replies();
    [[nodiscard]] std::chrono::milliseconds timeout() const noexcept;
    void time_oldest_command() noexcept;
    void give_up(std::string_view why);
    void report_failures();
    void disconnect();

    EventLoop& loop_;
    RedisServer& server_;
    const SystemClock clock_;
    Timer timer_;
    Timer next_review_;
    std::atomic<bool> is_up_ = false;
    Phase phase_ = Phase::idle;

    std::shared_ptr<const RedisTarget> target_;
    std::optional<TlsClient> tls_;
    std::vector<RedisAddress> addresses_;  // as they were when this round of attempts began
    std::size_t tried_ = 0;
    std::string failures_;  // of this round

    std::optional<RedisConnection> connection_;
    std::deque<SentCommand> unanswered_;  // in the order of their replies
    std::string refusal_;                 // the first error on this connection since the last review
};

}  // namespace graftd::daemon
