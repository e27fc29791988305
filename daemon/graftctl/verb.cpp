#include "daemon/graftctl/verb.hpp"

#include <fmt/core.h>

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

std::string in_view(const json::object& result) {
    const json::value* view = result.if_contains("view");
    return view != nullptr ? " in view " + plain(*view) : "";
}

std::string span_of(std::int64_t seconds) {
    constexpr std::int64_t minute = 60;
    constexpr std::int64_t hour = 60 * minute;
    constexpr std::int64_t day = 24 * hour;
    if (seconds < minute) return fmt::format("{}s", seconds);
    if (seconds < hour) return fmt::format("{}m {}s", seconds / minute, seconds % minute);
    if (seconds < day) return fmt::format("{}h {}m", seconds / hour, seconds % hour / minute);
    return fmt::format("{}d {}h", seconds / day, seconds % day / hour);
}

}  // namespace graftd::daemon::graftctl
