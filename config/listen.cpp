#include "config/listen.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace graftd::config {
namespace {

bool overlap(const dns::Endpoint& left, const dns::Endpoint& right) {
    const auto is_any = [](const dns::IpAddress& address) {
        return std::ranges::count(address.bytes(), 0) == std::ssize(address.bytes());
    };
    return left.port == right.port && left.address.is_v4() == right.address.is_v4() &&
           (left.address == right.address || is_any(left.address) || is_any(right.address));
}

dns::Endpoint read_free_endpoint(const Value& value, std::uint16_t default_port,
                                 std::vector<dns::Endpoint>& taken) {
    const dns::Endpoint endpoint = value.endpoint(default_port);
    for (const dns::Endpoint& earlier : taken) {
        if (!overlap(earlier, endpoint)) continue;
        value.reject(fmt::format("{} overlaps {}: keep one of them", to_text(endpoint), to_text(earlier)));
    }
    return taken.emplace_back(endpoint);
}

std::vector<dns::Endpoint> taken_by(const ServerSettings& server) {
    std::vector<dns::Endpoint> taken = server.dot_listen;
    taken.insert(taken.end(), server.doh_listen.begin(), server.doh_listen.end());
    if (!server.listen_is_default) taken.insert(taken.end(), server.listen.begin(), server.listen.end());
    if (server.metrics_listen) taken.push_back(*server.metrics_listen);
    return taken;
}

// Linux allows nearly any name, but a mistyped address or a host's name must not pass for an interface that
// has yet to appear. What follows a dot is a VLAN's number.
std::optional<ListenInterface> parse_interface(std::string_view text) {
    constexpr std::string_view digits = "0123456789";
    const std::string_view word = text.substr(0, text.find(':'));
    const std::string_view stem = word.substr(0, word.find('.'));
    const bool is_plausible =
        stem.find_first_not_of(digits) != std::string_view::npos && word != "localhost" &&
        word.substr(stem.size()).find_first_not_of(".0123456789") == std::string_view::npos &&
        word.find_first_of("*?,@#") == std::string_view::npos;
    const auto name = dns::InterfaceName::parse(word);
    const auto with_port =
        dns::Endpoint::parse(std::string{"0.0.0.0"}.append(text.substr(word.size())), dns_port);
    if (!is_plausible || !name || !with_port || with_port->port == 0) return std::nullopt;
    return ListenInterface{*name, with_port->port};
}

}  // namespace

dns::Endpoint read_listener(const Value& value, std::uint16_t default_port, const ServerSettings& server) {
    std::vector<dns::Endpoint> taken = taken_by(server);
    return read_free_endpoint(value, default_port, taken);
}

std::vector<dns::Endpoint> read_listeners(const Value& value, std::uint16_t default_port,
                                          const ServerSettings& server) {
    std::vector<dns::Endpoint> taken = taken_by(server);
    return value.list([&](const Value& item) { return read_free_endpoint(item, default_port, taken); });
}

void read_listen(const Value& value, Settings& settings) {
    ServerSettings& server = settings.server;
    std::vector<dns::Endpoint> taken = taken_by(server);
    server.listen.clear();
    server.listen_is_default = false;
    for (const Value& item : value.items()) {
        if (const auto interface = parse_interface(item.text_after("").value_or(""))) {
            if (interface->port < dns_port)
                item.reject("what follows the colon is a port; an interface's name covers its aliases too");
            server.interfaces.push_back(*interface);
        } else {
            server.listen.push_back(read_free_endpoint(item, dns_port, taken));
        }
    }
    if (server.listen.empty() && server.interfaces.empty())
        value.reject("there must be at least one address");
}

}  // namespace graftd::config
