// The commands of the control protocol, as rows of a table. Each family of them has a file, and all but those
// of running_commands() are gathered in command.cpp. graftctl has a table of its own, in
// daemon/graftctl/verb.hpp. A command runs on its client's thread, beside others, and throws a Refusal if it
// cannot be carried out.
#pragma once

#include <optional>

#include "daemon/control/commands/controlled.hpp"
#include "daemon/control/protocol.hpp"
#include "dns/wire/name.hpp"

namespace graftd::daemon::commands {

namespace json = boost::json;
using control::Refusal;

struct Call {
    Controlled& service;
    control::Request& request;
    const control::TextSink& print;

    [[nodiscard]] std::optional<std::string> text(std::string_view argument) const;
    [[nodiscard]] bool flag(std::string_view argument) const;
    // The argument "name".
    [[nodiscard]] std::optional<dns::Name> optional_name() const;
    [[nodiscard]] dns::Name name() const;
    // The one that the argument "view" names, or else the top level.
    [[nodiscard]] std::shared_ptr<const dns::ClientView> view() const;
};

struct Command {
    std::string_view name;
    std::function<json::object(const Call& call)> run;
    std::vector<std::string_view> arguments;
    bool takes_files = false;
};

[[nodiscard]] std::vector<Command> general_commands();
[[nodiscard]] std::vector<Command> zone_commands();
[[nodiscard]] std::vector<Command> record_commands();
[[nodiscard]] std::vector<Command> blocklist_commands();
[[nodiscard]] std::vector<Command> overrule_commands();
[[nodiscard]] std::vector<Command> transfer_commands();
[[nodiscard]] std::vector<Command> cache_commands();

// Looks among the commands of the families above, and then among `others`.
[[nodiscard]] json::object dispatch(Controlled& service, control::Request& request,
                                    const control::TextSink& print, std::span<const Command> others = {});

}  // namespace graftd::daemon::commands
