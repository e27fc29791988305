#include "daemon/control/commands/command.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/control/zone_files.hpp"

namespace graftd::daemon::commands {
namespace {

std::vector<Command> all_commands() {
    std::vector<Command> all;
    for (const auto family : {general_commands, zone_commands, record_commands, blocklist_commands,
                              overrule_commands, transfer_commands, cache_commands}) {
        std::ranges::move(family(), std::back_inserter(all));
    }
    return all;
}

[[noreturn]] void misuse(std::string message) {
    throw Refusal{Refusal::Code::usage, std::move(message)};
}

const Command& command_named(std::string_view name, std::span<const Command> others) {
    static const std::vector<Command> usual = all_commands();
    for (const auto commands : {std::span{usual}, others}) {
        const auto found = std::ranges::find(commands, name, &Command::name);
        if (found != commands.end()) return *found;
    }
    misuse("there is no command " + dns::excerpt(name));
}

}  // namespace

std::optional<std::string> Call::text(std::string_view argument) const {
    const json::value* value = request.arguments.if_contains(argument);
    if (value == nullptr) return std::nullopt;
    if (!value->is_string()) misuse(fmt::format("'{}' must be a string", argument));
    return std::string{value->get_string()};
}

bool Call::flag(std::string_view argument) const {
    const json::value* value = request.arguments.if_contains(argument);
    if (value != nullptr && !value->is_bool()) misuse(fmt::format("'{}' must be true or false", argument));
    return value != nullptr && value->get_bool();
}

std::optional<dns::Name> Call::optional_name() const {
    const auto given = text("name");
    if (!given) return std::nullopt;
    return control::to_name(*given);
}

dns::Name Call::name() const {
    const auto given = optional_name();
    if (!given) misuse(fmt::format("{} needs a 'name'", request.command));
    return *given;
}

std::shared_ptr<const dns::ClientView> Call::view() const {
    const auto given = text("view");
    const rcu::ReadGuard guard;
    const dns::Configuration& configuration = service.components().shared.configuration(guard);
    const dns::ClientView* const found = given ? configuration.find(*given) : &configuration.top_level();
    if (found == nullptr)
        throw Refusal{Refusal::Code::not_found, "there is no view " + dns::excerpt(given.value_or(""))};
    return found->shared_from_this();
}

json::object dispatch(Controlled& service, control::Request& request, const control::TextSink& print,
                      std::span<const Command> others) {
    const Command& command = command_named(request.command, others);

    // A misspelt "name" must not turn the flush of one name into a flush of all.
    for (const auto& argument : request.arguments) {
        if (std::ranges::count(command.arguments, std::string_view{argument.key()}) > 0) continue;
        misuse(fmt::format("{} has no argument {}", command.name, dns::excerpt(argument.key())));
    }
    if (command.takes_files == request.files.empty()) {
        misuse(fmt::format("{} {} 'files'", command.name, command.takes_files ? "needs" : "takes no"));
    }
    return command.run({service, request, print});
}

}  // namespace graftd::daemon::commands
