#include "daemon/net/listen/listener_context.hpp"

#include "daemon/system/log.hpp"

namespace graftd::daemon {

void ListenerContext::report(const dns::IpAddress& proxy, ProxyHeader::Fault fault) {
    constexpr Duration interval = std::chrono::minutes{1};
    const Instant now = steady_now();
    if (last_report_ && now - *last_report_ < interval) return;
    last_report_ = now;
    log::warning("ignored {}, which is in server.proxy-protocol-from and sent {}", to_text(proxy),
                 to_text(fault));
}

}  // namespace graftd::daemon
