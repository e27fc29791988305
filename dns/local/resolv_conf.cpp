#include "dns/local/resolv_conf.hpp"

#include <fmt/core.h>

#include "dns/local/words.hpp"
#include "dns/text/line_reader.hpp"

namespace graftd::dns {

std::expected<std::vector<Endpoint>, TextError> read_name_servers(Input input) {
    const std::string name = input.name;
    LineReader lines{std::move(input), max_resolv_conf_size};
    std::vector<Endpoint> servers;
    while (const auto line = lines.next()) {
        std::string_view rest = line->substr(0, line->find_first_of("#;"));
        if (take_field(rest) != "nameserver") continue;
        const auto server = Endpoint::parse_scoped(take_field(rest), 0);
        if (!server || server->port != 0 || std::ranges::count(servers, *server) > 0) continue;
        if (servers.size() == max_resolv_conf_servers) {
            return std::unexpected(lines.position().error(
                fmt::format("there are more than {} name servers", max_resolv_conf_servers)));
        }
        servers.push_back(*server);
    }
    if (lines.error()) return std::unexpected(*lines.error());
    if (servers.empty()) return std::unexpected(TextError{name, 0, "it names no server"});
    return servers;
}

}  // namespace graftd::dns
