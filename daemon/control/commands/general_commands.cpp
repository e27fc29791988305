#include <fmt/core.h>

#include "daemon/control/commands/command.hpp"
#include "daemon/monitoring/statistics.hpp"
#include "dns/wire/reverse_name.hpp"

namespace graftd::daemon::commands {
namespace {

json::object stats(const Call& call) {
    json::object result;
    for (const Statistic& statistic : gather_statistics(call.service.components()))
        result[statistic.name] = statistic.value;
    return result;
}

std::optional<dns::Endpoint> endpoint_argument(const Call& call, std::string_view name) {
    constexpr std::uint16_t usual_port = 53;
    const auto text = call.text(name);
    const auto endpoint = text ? dns::Endpoint::parse(*text, usual_port) : std::nullopt;
    if (text && (!endpoint || endpoint->port == 0))
        throw Refusal{Refusal::Code::usage, dns::excerpt(*text) + " is not an address"};
    return endpoint;
}

dns::Client client_to_explain(const Call& call) {
    const auto source = endpoint_argument(call, "client");
    const auto destination = endpoint_argument(call, "destination");
    if (destination && !source) throw Refusal{Refusal::Code::usage, "a 'destination' needs a 'client'"};
    return {.endpoint = source.value_or(dns::Endpoint{}),
            .destination = destination.value_or(dns::Endpoint{}),
            .view = call.text("view") ? std::optional{call.view()->id} : std::nullopt};
}

json::object explain(const Call& call) {
    const auto address = dns::IpAddress::parse(call.text("name").value_or(""));
    const std::string type_name = call.text("type").value_or(address ? "PTR" : "A");
    const auto type = dns::parse_type(type_name);
    if (!type || (is_meta_type(*type) && *type != dns::RrType::any)) {
        throw Refusal{Refusal::Code::usage,
                      fmt::format("{} is not a type that can be resolved", dns::excerpt(type_name))};
    }
    const dns::Question question{address ? dns::reverse_name(*address) : call.name(), *type};
    const dns::Trace trace = call.service.explain(question, client_to_explain(call));
    if (trace.empty()) throw std::bad_alloc{};

    json::array steps;
    for (const dns::TraceLine& line : trace) {
        steps.push_back(
            json::object{{"microseconds", line.elapsed.count()}, {"depth", line.depth}, {"text", line.text}});
    }
    return {{"name", to_text(question.name)}, {"type", to_text(question.type)}, {"steps", std::move(steps)}};
}

}  // namespace

std::vector<Command> general_commands() {
    return {
        {.name = "stats", .run = stats},
        {.name = "explain", .run = explain, .arguments = {"name", "type", "client", "destination", "view"}},
    };
}

}  // namespace graftd::daemon::commands
