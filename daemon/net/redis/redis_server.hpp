// What the readers share about their Redis: its settings, its addresses, and what the log has been told.
// Any thread may call any member. They take a lock, so they are for connecting, not for each command.
#pragma once

#include <memory>
#include <string_view>

#include "daemon/net/redis/redis_target.hpp"

namespace graftd::daemon {

class RedisServer {
public:
    static constexpr Duration look_up_interval = std::chrono::seconds{2};
    static constexpr std::size_t max_causes_logged = 8;  // in one outage

    struct Destination {
        std::shared_ptr<const RedisTarget> target;  // another object after each change
        std::vector<RedisAddress> addresses;        // the last that were found
        std::string look_up_failure;                // empty with no addresses: the first look-up is to come
    };

    // Whoever holds a connection. It must unsubscribe before it is destroyed.
    class Subscriber {
    public:
        // The destination has changed. From any thread, under the lock.
        virtual void on_change() = 0;

    protected:
        ~Subscriber() = default;
    };

    explicit RedisServer(RedisTarget target);
    ~RedisServer();
    RedisServer(const RedisServer&) = delete;
    RedisServer& operator=(const RedisServer&) = delete;

    // This never changes.
    [[nodiscard]] bool is_used() const noexcept { return is_used_; }
    // Does nothing unless Redis is used both before and after.
    void configure(RedisTarget target);

    void subscribe(Subscriber& subscriber);
    void unsubscribe(Subscriber& subscriber) noexcept;
    [[nodiscard]] Destination destination() const;
    // Starts to look up the host name, if there is one and that was not done just now. Nobody waits for it,
    // since the system's resolver may well be this daemon.
    void look_up_again();

    // An outage lasts from one subscriber's fault until all have recovered. Each of its causes is logged
    // once.
    void report_fault(Subscriber& subscriber, std::string_view state, std::string_view cause);
    void report_recovery(Subscriber& subscriber);

private:
    struct State;

    const bool is_used_;
    std::shared_ptr<State> state_;  // a look-up may outlive this
};

}  // namespace graftd::daemon
