#include <fmt/core.h>

#include "daemon/control/commands/command.hpp"

namespace graftd::daemon::commands {
namespace {

std::int64_t in_seconds(Duration duration) noexcept {
    return std::chrono::ceil<std::chrono::seconds>(duration).count();
}

json::object describe(const SecondaryStatus& status) {
    json::array primaries;
    for (const dns::Endpoint& primary : status.source.primaries) primaries.emplace_back(to_text(primary));
    json::object entry{{"name", to_text(status.source.apex)},
                       {"feeds", status.label},
                       {"state", to_text(status.state)},
                       {"primaries", std::move(primaries)}};
    if (status.source.key) entry["key"] = to_text(*status.source.key);
    if (status.copy) {
        entry["serial"] = status.copy->soa.serial;
        entry["confirmed"] = status.copy->confirmed_at;
        entry["expires-in"] = in_seconds(status.time_to_expiry);
    }
    if (status.next_refresh) entry["refresh-in"] = in_seconds(*status.next_refresh);
    if (!status.last_error.empty()) entry["error"] = dns::printable(status.last_error);
    return entry;
}

json::object list_transfers(const Call& call) {
    json::array transfers;
    for (const SecondaryStatus& status : call.service.components().secondaries.statuses()) {
        transfers.push_back(describe(status));
    }
    return {{"transfers", std::move(transfers)}};
}

json::object refresh(const Call& call) {
    const dns::Name apex = call.name();
    if (!call.service.components().secondaries.refresh(apex, call.flag("full"))) {
        throw Refusal{Refusal::Code::not_found, fmt::format("there is no secondary zone {}", to_text(apex))};
    }
    return {{"name", to_text(apex)}};
}

}  // namespace

std::vector<Command> transfer_commands() {
    return {
        {.name = "transfer list", .run = list_transfers},
        {.name = "transfer refresh", .run = refresh, .arguments = {"name", "full"}},
    };
}

}  // namespace graftd::daemon::commands
