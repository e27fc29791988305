#include "daemon/graftctl/import/values.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "dns/policy/rule.hpp"
#include "dns/text/scalars.hpp"

namespace graftd::daemon::importer {

std::string_view trimmed(std::string_view text) noexcept {
    text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
    return text.substr(0, text.find_last_not_of(blanks) + 1);
}

std::vector<std::string_view> words_in(std::string_view text) {
    std::vector<std::string_view> words;
    for (text = trimmed(text); !text.empty(); text = trimmed(text.substr(words.back().size())))
        words.push_back(text.substr(0, text.find_first_of(blanks)));
    return words;
}

bool is_among(std::string_view word, std::string_view choices) noexcept {
    while (!choices.empty()) {
        if (dns::take_until(choices, ' ') == word) return true;
    }
    return false;
}

std::unexpected<std::string> is_no(std::string_view text, std::string_view kind) {
    return std::unexpected(fmt::format("{} is no {}; correct it and import again", dns::excerpt(text), kind));
}

dns::OrCause<std::uint32_t> to_number(std::string_view text) {
    if (const auto number = dns::parse_number<std::uint32_t>(text)) return *number;
    return is_no(text, "number");
}

dns::OrCause<std::uint64_t> to_size(std::string_view text) {
    constexpr std::uint64_t largest = std::uint64_t{1} << 46;
    const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
    const std::string_view unit = trimmed(text.substr(digits.size()));
    const auto number = dns::parse_number<std::uint64_t>(digits);
    unsigned shift = 0;
    for (const std::string_view spellings :
         {" b B", "k K kb KB Kb kB", "m M mb MB Mb mB", "g G gb GB Gb gB"}) {
        if (number && *number <= largest >> shift && is_among(unit, spellings)) return *number << shift;
        shift += 10;
    }
    return is_no(text, "size");
}

dns::OrCause<std::uint16_t> to_port(std::string_view text) {
    if (const auto port = dns::parse_number<std::uint16_t>(text); port && *port != 0) return *port;
    return is_no(text, "port");
}

dns::OrCause<dns::Endpoint> to_endpoint(std::string_view text, char port_mark, std::uint16_t default_port) {
    const std::string_view address = dns::take_until(text, port_mark);
    const auto port = text.empty() ? default_port : to_port(text);
    if (!port) return std::unexpected(port.error());
    const auto endpoint = dns::Endpoint::parse_scoped(address, *port);
    if (!endpoint || !dns::IpAddress::parse(address.substr(0, address.find('%'))))
        return std::unexpected(dns::excerpt(address) +
                               " is no address, and graftd looks up no host names; write the address");
    if (endpoint->address.is_link_local_v6() && endpoint->interface.empty())
        return is_no(address, "address without its %interface");
    return *endpoint;
}

dns::OrCause<Domain> Domain::parse(std::string_view text) {
    const auto ascii = dns::is_ascii(text) ? std::string{text} : dns::to_ascii_name(text);
    if (!ascii) return is_no(text, "domain name");
    const auto name = dns::Name::parse(*ascii);
    if (!name) return is_no(text, "domain name");
    Domain domain;
    domain.text_ = to_text(lower_case(*name));
    domain.text_.pop_back();
    // The slash is that of RFC 2317, which never has an address before it.
    const bool is_plain =
        domain.text_.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_./") == std::string::npos;
    if (!is_plain || (domain.text_.contains('/') && !domain.text_.ends_with(".arpa")))
        return is_no(text, "plain domain name");
    return domain;
}

Domain Domain::parent() const {
    Domain above;
    if (const std::size_t dot = text_.find('.'); dot != std::string::npos)
        above.text_ = text_.substr(dot + 1);
    return above;
}

bool Domain::is_within(const Domain& zone) const noexcept {
    if (zone.is_root() || *this == zone) return true;
    return text_.ends_with(zone.text_) && text_[text_.size() - zone.text_.size() - 1] == '.';
}

}  // namespace graftd::daemon::importer
