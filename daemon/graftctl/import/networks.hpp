// Listeners and access lists, in the forms that graftd takes.
#pragma once

#include "daemon/graftctl/import/draft.hpp"
#include "daemon/graftctl/import/values.hpp"

namespace graftd::daemon::importer {

// Whether it is IPv6 text for IPv4 addresses, as ::ffff:0:0/96 is. graftd would take it for those.
[[nodiscard]] bool is_mapped(std::string_view network);
[[nodiscard]] dns::OrCause<dns::Subnet> to_network(std::string_view text);
[[nodiscard]] std::string network_text(const dns::Subnet& network);
[[nodiscard]] std::vector<Domain> reverse_domains(const dns::Subnet& network);
[[nodiscard]] bool is_unspecified(const dns::IpAddress& address) noexcept;

struct AccessRule {
    dns::Subnet network;
    bool allows;
};

// The networks that are let in when the longest prefix decides, and between equals the later rule.
[[nodiscard]] std::vector<dns::Subnet> allowed_networks(std::vector<AccessRule> rules);

// graftd refuses listeners that overlap, so one on all addresses takes the place of those that it covers.
class Listeners {
public:
    [[nodiscard]] dns::OrCause<> add(std::string_view key, const dns::Endpoint& endpoint);
    [[nodiscard]] dns::OrCause<> add_interface(std::string_view name, std::uint16_t port);
    // Each is ready for the key that it was added with.
    void write(Draft& draft, std::string_view comment) const;

private:
    std::vector<std::pair<std::string_view, dns::Endpoint>> endpoints_;
    Entry::List interfaces_;
};

}  // namespace graftd::daemon::importer
