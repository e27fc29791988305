#include "daemon/graftctl/import/networks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>

#include "dns/wire/reverse_name.hpp"

namespace graftd::daemon::importer {
namespace {

// The length must be less than that of an address. An upper half that is ::ffff:0:0/96 is left out, as
// graftd would take it for all of IPv4.
std::vector<dns::Subnet> halves_of(const dns::Subnet& network) {
    dns::Buffer upper{network.base().bytes().begin(), network.base().bytes().end()};
    upper[network.length() / 8] |= static_cast<std::uint8_t>(0x80U >> network.length() % 8);
    std::vector halves{dns::Subnet{network.base(), network.length() + 1}};
    if (const dns::IpAddress base{upper}; base.is_v4() == network.base().is_v4())
        halves.emplace_back(base, network.length() + 1);
    return halves;
}

// `rules` are those within `network`, in the order of their addresses and then of their lengths.
void collect_allowed(const dns::Subnet& network, bool allows, std::span<const AccessRule> rules,
                     std::vector<dns::Subnet>& allowed) {
    for (; !rules.empty() && rules.front().network == network; rules = rules.subspan(1))
        allows = rules.front().allows;
    if (std::ranges::all_of(rules, [&](const AccessRule& rule) { return rule.allows == allows; })) {
        if (allows) allowed.push_back(network);
        return;
    }
    const auto halves = halves_of(network);
    const auto middle = std::ranges::partition_point(
        rules, [&](const AccessRule& rule) { return halves[0].contains(rule.network.base()); });
    collect_allowed(halves[0], allows, {rules.begin(), middle}, allowed);
    if (halves.size() > 1) collect_allowed(halves[1], allows, {middle, rules.end()}, allowed);
}

bool covers_endpoint(const dns::Endpoint& wide, const dns::Endpoint& other) {
    return wide == other || (is_unspecified(wide.address) && wide.port == other.port &&
                             wide.address.is_v4() == other.address.is_v4());
}

}  // namespace

bool is_mapped(std::string_view network) {
    const auto address = dns::IpAddress::parse(network.substr(0, network.find('/')));
    return address && address->is_v4() && network.contains(':');
}

dns::OrCause<dns::Subnet> to_network(std::string_view text) {
    const auto network = dns::Subnet::parse(text);
    if (!network || is_mapped(text)) return is_no(text, "network");
    return *network;
}

std::string network_text(const dns::Subnet& network) {
    return fmt::format("{}/{}", to_text(network.base()), network.length());
}

std::vector<Domain> reverse_domains(const dns::Subnet& network) {
    constexpr unsigned arpa_labels = 2;
    const unsigned label_bits = network.base().is_v4() ? 8 : 4;
    if (network.length() % label_bits == 0) {
        const dns::Name name = dns::reverse_name(network.base());
        return {Domain::parse(to_text(name.suffix(network.length() / label_bits + arpa_labels))).value()};
    }
    std::vector<Domain> domains;
    for (const dns::Subnet& half : halves_of(network))
        std::ranges::move(reverse_domains(half), std::back_inserter(domains));
    return domains;
}

bool is_unspecified(const dns::IpAddress& address) noexcept {
    return std::ranges::all_of(address.bytes(), std::logical_not{});
}

std::vector<dns::Subnet> allowed_networks(std::vector<AccessRule> rules) {
    std::ranges::stable_sort(rules, {}, [](const AccessRule& rule) {
        return std::pair{rule.network.base(), rule.network.length()};
    });
    std::vector<dns::Subnet> allowed;
    for (const std::string_view text : {"0.0.0.0/0", "::/0"}) {
        const dns::Subnet family = dns::Subnet::parse(text).value();
        std::vector<AccessRule> own;
        std::ranges::copy_if(rules, std::back_inserter(own),
                             [&](const AccessRule& rule) { return family.contains(rule.network.base()); });
        collect_allowed(family, false, own, allowed);
    }
    return allowed;
}

dns::OrCause<> Listeners::add(std::string_view key, const dns::Endpoint& endpoint) {
    if (endpoint.address.is_link_local_v6())
        return std::unexpected(
            "graftd listens on a link-local address only by its interface; name that in server.listen");
    if (std::ranges::any_of(endpoints_,
                            [&](const auto& each) { return covers_endpoint(each.second, endpoint); }))
        return {};
    std::erase_if(endpoints_, [&](const auto& each) { return covers_endpoint(endpoint, each.second); });
    endpoints_.emplace_back(key, endpoint);
    return {};
}

// graftd reads what follows a colon as a port, and what follows a dot as a VLAN.
dns::OrCause<> Listeners::add_interface(std::string_view name, std::uint16_t port) {
    constexpr std::string_view word_characters =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_";
    const std::string_view stem = name.substr(0, name.find('.'));
    const bool is_plain = stem.find_first_not_of(word_characters) == std::string_view::npos &&
                          stem.find_first_not_of("0123456789") != std::string_view::npos &&
                          name.find_first_not_of(".0123456789", stem.size()) == std::string_view::npos;
    if (!is_plain || name == "localhost" || !dns::InterfaceName::parse(name))
        return std::unexpected(
            dns::excerpt(name) +
            " is no interface that graftd can listen on; put its address in server.listen");
    interfaces_.push_back(fmt::format("{}:{}", name, port));
    return {};
}

void Listeners::write(Draft& draft, std::string_view comment) const {
    for (const auto& [key, endpoint] : endpoints_) draft.append(key, to_text(endpoint), comment);
    for (const std::string& interface : interfaces_) draft.append("server.listen", interface, comment);
}

}  // namespace graftd::daemon::importer
