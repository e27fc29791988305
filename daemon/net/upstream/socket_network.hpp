// The resolver's Network, made of real sockets. It belongs to its loop's thread, and must outlive its
// operations.
#pragma once

#include "daemon/net/loop/wake_call.hpp"
#include "daemon/net/upstream/stream_client.hpp"
#include "daemon/net/upstream/udp_client.hpp"

namespace graftd::daemon {

struct UpstreamLimits {
    std::size_t udp_sockets = 4096;
    StreamLimits streams;
};

class SocketNetwork final : public dns::Network {
public:
    explicit SocketNetwork(EventLoop& loop, const UpstreamLimits& limits = {})
        : loop_{loop}, udp_{loop, limits.udp_sockets}, streams_{loop, limits.streams} {}

    [[nodiscard]] std::unique_ptr<dns::Operation> send(const Request& request, Listener& listener) override;
    [[nodiscard]] std::unique_ptr<dns::Operation> after(Duration delay,
                                                        std::function<void()> action) override;

    // What is under way goes on, though it be over the new limits.
    void set_limits(const UpstreamLimits& limits) noexcept {
        udp_.set_max_sockets(limits.udp_sockets);
        streams_.set_limits(limits.streams);
    }
    // As SourceAddresses has them.
    void send_from(std::span<const dns::IpAddress> sources) {
        udp_.send_from(sources);
        streams_.send_from(sources);
    }
    // As that of StreamClient.
    void trust(TrustByFile authorities) { streams_.trust(std::move(authorities)); }
    void wake_on_send(WakeCall& call) noexcept { on_send_ = &call; }

private:
    EventLoop& loop_;
    WakeCall* on_send_ = nullptr;
    UdpClient udp_;
    StreamClient streams_;
};

}  // namespace graftd::daemon
