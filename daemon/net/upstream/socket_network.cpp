#include "daemon/net/upstream/socket_network.hpp"

namespace graftd::daemon {
namespace {

class Delay final : public dns::Operation {
public:
    Delay(EventLoop& loop, Duration delay, std::function<void()> action)
        : action_{std::move(action)}, timer_{loop, [this] { std::exchange(action_, nullptr)(); }} {
        timer_.start(delay);
    }

private:
    std::function<void()> action_;
    Timer timer_;
};

}  // namespace

std::unique_ptr<dns::Operation> SocketNetwork::send(const Request& request, Listener& listener) {
    if (on_send_ != nullptr) on_send_->wake();
    if (request.transport == dns::Transport::udp && request.tls == nullptr)
        return udp_.send(request, listener);
    return streams_.send(request, listener);
}

std::unique_ptr<dns::Operation> SocketNetwork::after(Duration delay, std::function<void()> action) {
    return std::make_unique<Delay>(loop_, delay, std::move(action));
}

}  // namespace graftd::daemon
