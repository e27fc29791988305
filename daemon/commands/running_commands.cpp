#include "daemon/commands/running_commands.hpp"

#include "daemon/reload/reloader.hpp"
#include "daemon/watch/top.hpp"

namespace graftd::daemon::commands {
namespace {

json::object reload(Reloader& reloader) {
    const auto reloaded = reloader.reload();
    if (!reloaded) throw Refusal{Refusal::Code::input, reloaded.error()};
    return {{"file", reloaded->file},
            {"warnings", json::array(reloaded->warnings.begin(), reloaded->warnings.end())},
            {"need-restart", json::array(reloaded->need_restart.begin(), reloaded->need_restart.end())}};
}

}  // namespace

std::vector<Command> running_commands(Reloader& reloader, Traffic& traffic) {
    return {
        {.name = "reload", .run = [&reloader](const Call&) { return reload(reloader); }},
        {.name = "top", .run = [&traffic](const Call& call) { return watch_traffic(call.service, traffic); }},
    };
}

}  // namespace graftd::daemon::commands
