// Carries a Transfer over a TCP connection of its own. All of this belongs to one loop's thread.
#pragma once

#include <list>
#include <map>

#include "daemon/net/loop/stream.hpp"
#include "dns/transfer/transfer.hpp"
#include "dns/wire/address.hpp"

namespace graftd::daemon {

class Fetch;

// Shares out connections, so that no primary is swamped and none can take them all.
class FetchQueue {
public:
    static constexpr std::size_t max_per_primary = 4;
    static constexpr std::size_t max_connections = 64;

private:
    friend Fetch;

    struct Line {
        std::size_t running = 0;
        std::list<Fetch*> waiting;
    };

    void enter(Fetch& fetch);
    void leave(Fetch& fetch) noexcept;
    // Spares those who wait for a silent primary from timing out one after another.
    void turn_away(const dns::Endpoint& primary) noexcept;
    void admit() noexcept;

    std::map<dns::Endpoint, Line> lines_;
    std::size_t running_ = 0;
};

struct FetchFailure {
    std::string cause;
    dns::Rcode rcode = dns::Rcode::noerror;
};

// To destroy it is to cancel it.
class Fetch final : Watcher {
public:
    static constexpr std::chrono::seconds soa_timeout{5};
    static constexpr std::chrono::seconds message_timeout{15};
    static constexpr std::chrono::minutes transfer_timeout{60};

    using Outcome = std::expected<dns::TransferResult, FetchFailure>;
    // Called once, from the loop. It may destroy the Fetch.
    using Completion = std::function<void(Outcome)>;

    Fetch(EventLoop& loop, FetchQueue& queue, const dns::Clock& clock, const dns::Endpoint& primary,
          dns::Transfer transfer, Completion done);
    ~Fetch();

    [[nodiscard]] dns::RrType type() const noexcept { return transfer_.type(); }

private:
    friend FetchQueue;
    enum class Turn { waiting, turned_away, admitted };

    void on_timer();
    void on_readable() override;
    void on_writable() override;

    // Runs a step, and calls the completion if that failed or was the last.
    void advance(dns::OrCause<> (Fetch::*step)());
    [[nodiscard]] dns::OrCause<> connect();
    [[nodiscard]] dns::OrCause<> send();
    [[nodiscard]] dns::OrCause<> receive();
    [[nodiscard]] dns::OrCause<> time_out();
    [[nodiscard]] std::chrono::seconds patience() const noexcept;

    EventLoop& loop_;
    FetchQueue& queue_;
    const dns::Clock& clock_;
    dns::Endpoint primary_;
    dns::Transfer transfer_;
    Completion done_;

    Turn turn_ = Turn::waiting;
    Timer timer_{loop_, [this] { on_timer(); }};
    Instant deadline_;
    std::unique_ptr<Stream> stream_;
    WriteBuffer output_;
    MessageReadBuffer input_;
};

}  // namespace graftd::daemon
