// One thread that answers clients: its sockets, its engine and its way upstream.
#pragma once

#include "daemon/data/transfer/secondaries.hpp"
#include "daemon/net/listen/tcp_listener.hpp"
#include "daemon/net/listen/udp_listener.hpp"
#include "daemon/net/loop/loop_thread.hpp"
#include "daemon/net/redis/redis_cache.hpp"
#include "daemon/net/tap/tapped_network.hpp"
#include "daemon/service/socket_budget.hpp"
#include "daemon/service/startup_resources.hpp"
#include "daemon/service/transports.hpp"
#include "dns/engine/engine.hpp"

namespace graftd::daemon {

// The public members are for other threads.
class Reader final : QueryHandler {
public:
    Reader(std::size_t number, dns::Shared& shared, Secondaries& secondaries, ReaderSockets sockets,
           ConnectionQuota& quota, const SocketBudget& budget, RedisServer& redis, WakeCall& route_watch,
           const Transports& loaded);
    ~Reader() { thread_.stop(); }

    void start() { thread_.start(); }
    // Leaves further datagrams in their sockets. Those that have been read are still answered.
    void stop_listening() {
        thread_.call([this] {
            for (UdpListener& listener : udp_) listener.stop();
            for (Added& added : added_) added.udp.stop();
        });
    }
    // For plain DNS on an address that may go again. Its clients' connections outlast it.
    void open_endpoint(const dns::Endpoint& endpoint, Descriptor udp, Descriptor tcp);
    void close_endpoint(const dns::Endpoint& endpoint);
    // Clients' connections stay as they are.
    void configure(const Transports& loaded) {
        thread_.call([&] { adopt(loaded); });
    }
    void configure(const SocketBudget& budget) {
        thread_.call([&] {
            context_.limits = budget.clients;
            network_.set_limits(budget.upstream);
        });
    }
    [[nodiscard]] EventLoop& loop() noexcept { return thread_.loop(); }

    [[nodiscard]] std::future<dns::Trace> explain(const dns::Question& question, const dns::Client& client);
    // For graftd itself, so that no list applies. The reply is empty if there is none.
    [[nodiscard]] std::future<dns::Buffer> look_up(const dns::Question& question);
    [[nodiscard]] const dns::Counters& counters() const noexcept { return engine_.counters(); }
    [[nodiscard]] WireTap& wire_tap() noexcept { return wire_tap_; }
    // Null if none is configured.
    [[nodiscard]] const RedisCache* redis() const noexcept { return redis_.get(); }

private:
    struct Added {
        Added(Reader& reader, const dns::Endpoint& bound, Descriptor udp_socket, Descriptor tcp_socket);

        dns::Endpoint endpoint;
        UdpListener udp;
        std::optional<TcpListener> tcp;  // none once it is closed
    };

    void answer(std::span<dns::Request> batch) override;
    void answer_later(const dns::Request& request, Completion done) override;
    [[nodiscard]] std::optional<dns::ViewId> view_at_path(std::string_view name) const override;
    void adopt(const Transports& loaded);
    void sweep_ticket_keys();

    const dns::Shared& shared_;
    Secondaries& secondaries_;
    LoopThread thread_;
    SocketNetwork network_;
    WireTap wire_tap_;
    TappedNetwork tapped_network_{network_, wire_tap_};
    ListenerContext context_;
    Timer ticket_key_sweep_;
    Sessions sessions_;
    std::list<UdpListener> udp_;
    std::list<TcpListener> tcp_;
    std::list<Added> added_;
    std::unique_ptr<RedisCache> redis_;
    dns::Engine engine_;  // the last, since it holds completions and operations of all the others
};

}  // namespace graftd::daemon
