#include "daemon/control/commands/running_commands.hpp"

#include <unistd.h>

#include <algorithm>

#include "daemon/control/commands/top.hpp"
#include "daemon/control/commands/upstream_commands.hpp"
#include "daemon/service/reloader.hpp"
#include "daemon/service/service.hpp"
#include "daemon/system/version.hpp"

namespace graftd::daemon::commands {
namespace {

json::object status(Service& service, RouteMonitor& routes) {
    json::array listen;
    for (const dns::Endpoint& endpoint : service.endpoints()) listen.emplace_back(to_text(endpoint));
    return {{"version", version},
            {"pid", ::getpid()},
            {"uptime", std::chrono::floor<std::chrono::seconds>(service.uptime()).count()},
            {"listen", std::move(listen)},
            {"threads", service.readers().size()},
            {"zones", std::ranges::count(service.shared().zones.list(), false, &dns::ZoneSummary::built_in)},
            {"state-dir", dns::printable(service.state_folder().string())},
            {"outages", list_outages(routes)}};
}

json::object reload(Reloader& reloader) {
    const auto reloaded = reloader.reload();
    if (!reloaded) throw Refusal{Refusal::Code::input, reloaded.error()};
    return {{"file", reloaded->file},
            {"warnings", json::array(reloaded->warnings.begin(), reloaded->warnings.end())},
            {"need-restart", json::array(reloaded->need_restart.begin(), reloaded->need_restart.end())}};
}

}  // namespace

std::vector<Command> running_commands(Reloader& reloader, Traffic& traffic, RouteMonitor& routes) {
    return {
        {.name = "status", .run = [&routes](const Call& call) { return status(call.service, routes); }},
        {.name = "upstream list", .run = [&routes](const Call&) { return list_routes(routes); }},
        {.name = "reload", .run = [&reloader](const Call&) { return reload(reloader); }},
        {.name = "top", .run = [&traffic](const Call& call) { return watch_traffic(call.service, traffic); }},
    };
}

}  // namespace graftd::daemon::commands
