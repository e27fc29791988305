#include "daemon/monitoring/web/web_command.hpp"

#include <algorithm>
#include <charconv>

namespace graftd::daemon {
namespace {

// As a form encodes it: RFC 3986 section 2.1, and a plus for a space.
std::optional<std::string> form_decoded(std::string_view text) {
    std::string result;
    for (std::size_t at = 0; at < text.size(); ++at) {
        auto octet = static_cast<unsigned char>(text[at] == '+' ? ' ' : text[at]);
        if (octet == '%') {
            const std::string_view digits = text.substr(at + 1, 2);
            if (digits.size() < 2 ||
                std::from_chars(digits.begin(), digits.end(), octet, 16).ptr != digits.end())
                return std::nullopt;
            at += digits.size();
        }
        result += static_cast<char>(octet);
    }
    return result;
}

}  // namespace

std::expected<WebCommand, std::string> WebCommand::of(const HttpRequest& request) {
    WebCommand command{request.path.substr(path_prefix.size())};
    std::ranges::replace(command.name, '/', ' ');
    for (std::string_view rest = request.query; !rest.empty();) {
        const std::string_view pair = rest.substr(0, rest.find('&'));
        rest.remove_prefix(std::min(pair.size() + 1, rest.size()));
        const std::size_t equals = pair.find('=');
        if (equals == std::string_view::npos) return std::unexpected("an argument is written as name=value");
        const auto name = form_decoded(pair.substr(0, equals));
        const auto value = form_decoded(pair.substr(equals + 1));
        if (!name || !value) return std::unexpected("a % must be followed by two hex digits");
        if (!command.arguments.emplace(*name, *value).second)
            return std::unexpected("an argument is given twice");
    }
    return command;
}

}  // namespace graftd::daemon
