// A Network that copies upstream queries and their replies to a tap, while that is open.
#pragma once

#include "daemon/net/tap/wire_tap.hpp"

namespace graftd::daemon {

class TappedNetwork final : public dns::Network {
public:
    // Both must outlive it and its operations.
    TappedNetwork(dns::Network& network, WireTap& tap) noexcept : network_{network}, tap_{tap} {}

    [[nodiscard]] std::unique_ptr<dns::Operation> send(const Request& request, Listener& listener) override;
    [[nodiscard]] std::unique_ptr<dns::Operation> after(dns::Duration delay,
                                                        std::function<void()> action) override {
        return network_.after(delay, std::move(action));
    }

private:
    dns::Network& network_;
    WireTap& tap_;
};

}  // namespace graftd::daemon
