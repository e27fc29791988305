// The settings that one reader's listeners use. It belongs to their thread, where a reload changes it.
#pragma once

#include <memory>

#include "daemon/net/listen/connection_quota.hpp"
#include "daemon/net/listen/proxy_header.hpp"
#include "daemon/system/clock.hpp"

namespace graftd::daemon {

class TlsServer;

class ListenerContext {
public:
    // Whatever these send over plain UDP and TCP must start with a PROXY header. If it were optional, a proxy
    // that adds none would let its clients write their own.
    std::vector<dns::Subnet> proxies;
    std::shared_ptr<const TlsServer> tls;
    ConnectionLimits limits;

    [[nodiscard]] bool is_proxy(const dns::IpAddress& address) const noexcept {
        return contains(proxies, address);
    }
    // Logs why a proxy got no answer, but seldom: anyone can forge its address.
    void report(const dns::IpAddress& proxy, ProxyHeader::Fault fault);

private:
    std::optional<Instant> last_report_;
};

}  // namespace graftd::daemon
