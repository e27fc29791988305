#include "daemon/net/upstream/source_addresses.hpp"

#include "daemon/system/socket.hpp"

namespace graftd::daemon {

bool SourceAddresses::assign(std::span<const dns::IpAddress> addresses) {
    std::vector<dns::IpAddress> v4;
    std::vector<dns::IpAddress> v6;
    for (const dns::IpAddress& address : addresses) (address.is_v4() ? v4 : v6).push_back(address);
    v4_.swap(v4);
    v6_.swap(v6);
    return v4 != v4_ || v6 != v6_;
}

std::error_code SourceAddresses::bind(int socket, const dns::IpAddress& server) {
    const std::vector<dns::IpAddress>& choices = server.is_v4() ? v4_ : v6_;
    if (choices.empty()) {
        const bool is_free =
            (v4_.empty() && v6_.empty()) || server.is_loopback() || server.is_link_local_v6();
        return is_free ? std::error_code{} : std::make_error_code(std::errc::address_not_available);
    }
    set_option(socket, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);  // for both families
    // The host may lack some of them just now.
    const std::size_t first = random_();
    for (std::size_t tries = 0; tries < choices.size(); ++tries) {
        const SocketAddress source{dns::Endpoint{choices[(first + tries) % choices.size()], 0}};
        if (::bind(socket, source.get(), source.size()) == 0) return {};
    }
    return last_error();
}

}  // namespace graftd::daemon
