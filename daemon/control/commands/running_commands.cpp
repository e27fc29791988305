#include "daemon/control/commands/running_commands.hpp"

#include <unistd.h>

#include <algorithm>

#include "daemon/control/commands/top.hpp"
#include "daemon/control/commands/upstream_commands.hpp"
#include "daemon/system/version.hpp"

namespace graftd::daemon::commands {
namespace {

json::object status(Controlled& service, RouteMonitor& routes) {
    json::array listen;
    for (const dns::Endpoint& endpoint : service.endpoints()) listen.emplace_back(to_text(endpoint));
    return {{"version", version},
            {"pid", ::getpid()},
            {"uptime", std::chrono::floor<std::chrono::seconds>(service.components().uptime()).count()},
            {"listen", std::move(listen)},
            {"threads", service.components().counters.size()},
            {"zones", std::ranges::count(service.components().shared.zones.list(), false,
                                         &dns::ZoneSummary::built_in)},
            {"state-dir", dns::printable(service.state_folder().string())},
            {"outages", list_outages(routes)}};
}

json::object describe_reload(const std::expected<Reloaded, std::string>& reloaded) {
    if (!reloaded) throw Refusal{Refusal::Code::input, reloaded.error()};
    return {{"file", reloaded->file},
            {"warnings", json::array(reloaded->warnings.begin(), reloaded->warnings.end())},
            {"need-restart", json::array(reloaded->need_restart.begin(), reloaded->need_restart.end())}};
}

}  // namespace

std::vector<Command> running_commands(Reload reload, Traffic& traffic, RouteMonitor& routes) {
    return {
        {.name = "status", .run = [&routes](const Call& call) { return status(call.service, routes); }},
        {.name = "upstream list", .run = [&routes](const Call&) { return list_routes(routes); }},
        {.name = "reload",
         .run = [reload = std::move(reload)](const Call&) { return describe_reload(reload()); }},
        {.name = "top",
         .run =
             [&traffic](const Call& call) {
                 return watch_traffic(call.service.components(), traffic, call.view()->name);
             },
         .arguments = {"view"}},
    };
}

}  // namespace graftd::daemon::commands
