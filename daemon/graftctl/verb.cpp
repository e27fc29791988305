#include "daemon/graftctl/verb.hpp"

#include <boost/json/serialize.hpp>

#include "daemon/control/client.hpp"
#include "dns/wire/bytes.hpp"

namespace graftd::daemon::graftctl {

std::string Invocation::argument(std::string_view name) const {
    return std::string{request.arguments.at(name).as_string()};
}

json::object ask_daemon(Invocation& invocation) {
    for (const auto& [name, value] : invocation.request.arguments) {
        if (!value.is_string() || plain(value) == value.get_string()) continue;
        throw control::Refusal{control::Refusal::Code::usage,
                               plain(value) + " is not ASCII: write an international name in its xn-- form"};
    }
    auto outcome = control::ask(invocation.socket, invocation.request, invocation.print);
    if (!outcome) throw std::move(outcome.error());
    return std::move(*outcome);
}

std::string plain(const json::value& value) {
    if (value.is_string()) return dns::printable(value.get_string());
    if (!value.is_array()) return dns::printable(json::serialize(value));
    std::string items;
    for (const json::value& item : value.get_array()) items += (items.empty() ? "" : ", ") + plain(item);
    return items;
}

}  // namespace graftd::daemon::graftctl
