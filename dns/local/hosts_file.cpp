#include "dns/local/hosts_file.hpp"

#include <fmt/core.h>

#include "dns/local/words.hpp"
#include "dns/text/line_reader.hpp"

namespace graftd::dns {
namespace {

std::optional<Name> parse_host_name(std::string_view word) {
    const auto is_allowed = [](char each) {
        return is_letter_digit_or_hyphen(each) || each == '_' || each == '.';
    };
    if (!std::ranges::all_of(word.substr(word.starts_with("*.") ? 2 : 0), is_allowed)) return std::nullopt;
    const auto name = Name::parse(word);
    if (!name || name->is_root()) return std::nullopt;
    return *name;
}

OrCause<> add_hosts_line(std::string_view line, std::vector<Host>& hosts) {
    line = line.substr(0, line.find('#'));
    const std::string_view first = take_field(line);
    if (first.empty()) return {};
    const auto address = IpAddress::parse(first.substr(0, first.find('%')));
    if (!address) return std::unexpected(excerpt(first) + " is not an address");
    if (first.contains('%')) return {};   // a record cannot name an interface
    if (first == "127.0.1.1") return {};  // Debian's for the host's own name, and of no use to any other host

    for (auto word = take_field(line); !word.empty(); word = take_field(line)) {
        // The built-in zones answer for localhost, and its other names would lead a client back to itself.
        if (word.starts_with("ip6-") || (address->is_loopback() && word.starts_with("localhost"))) continue;
        const auto name = parse_host_name(word);
        if (!name) return std::unexpected(excerpt(word) + " is not a host's name");
        if (hosts.size() == max_hosts_in_file) {
            return std::unexpected(fmt::format(
                "there are more than {} names; names to block belong in a [[blocklist]]", max_hosts_in_file));
        }
        hosts.push_back({*name, *address});
    }
    return {};
}

}  // namespace

std::expected<std::vector<Host>, TextError> read_hosts(Input input) {
    LineReader lines{std::move(input), max_small_text_size};
    std::vector<Host> hosts;
    while (const auto line = lines.next()) {
        if (const auto added = add_hosts_line(*line, hosts); !added)
            return std::unexpected(lines.position().error(added.error()));
    }
    if (lines.error()) return std::unexpected(*lines.error());
    return hosts;
}

}  // namespace graftd::dns
