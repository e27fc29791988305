#include "daemon/service/own_lookup.hpp"

#include "dns/resolver/server_finder.hpp"

namespace graftd::daemon {

dns::OrCause<std::vector<dns::IpAddress>> look_up_host(Reader& reader, const dns::Name& host,
                                                       const std::function<bool()>& is_given_up) {
    constexpr std::chrono::milliseconds patience{100};
    std::array replies{reader.look_up({host, dns::RrType::aaaa}), reader.look_up({host, dns::RrType::a})};
    std::vector<dns::IpAddress> addresses;
    dns::Rcode rcode = dns::Rcode::servfail;
    for (std::future<dns::Buffer>& reply : replies) {
        while (reply.wait_for(patience) != std::future_status::ready) {
            if (is_given_up()) return std::unexpected("graftd is stopping");
        }
        const auto message = dns::Message::parse(reply.get());
        if (!message) continue;
        rcode = message->rcode;
        for (const dns::RRset& rrset : message->answer)
            std::ranges::copy(dns::addresses_in(rrset.view()), std::back_inserter(addresses));
    }
    if (!addresses.empty()) return addresses;
    return std::unexpected(
        fmt::format("{} has no address ({}); 'graftctl explain' tells why", to_text(host), to_text(rcode)));
}

}  // namespace graftd::daemon
