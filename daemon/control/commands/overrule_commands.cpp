#include "config/value.hpp"
#include "daemon/control/commands/dataset_commands.hpp"
#include "daemon/data/overrules.hpp"

namespace graftd::daemon::commands {
namespace {

Overrules& overrules_of(const Call& call) {
    return call.service.components().overrules;
}

void require_done(const DataResult<>& outcome) {
    if (!outcome) throw to_refusal(outcome.error());
}

// A rule covers the names below anyway, so a star in front is only how some would write that.
dns::Name rule_name(const Call& call) {
    const dns::Name given = call.name();
    const dns::Name name = given.is_wildcard() ? dns::Name{given.parent()} : given;
    if (name.is_root()) throw Refusal{Refusal::Code::usage, "a rule cannot be for the root"};
    if (const auto checked = dns::check_rule_name(name); !checked)
        throw Refusal{Refusal::Code::usage, fmt::format("{}: {}", to_text(given), checked.error())};
    return lower_case(name);
}

json::object with_view(json::object result, const std::string& view) {
    if (!view.empty()) result["view"] = view;
    return result;
}

std::string in_view(const std::string& view) {
    return view.empty() ? "" : " in view " + view;
}

json::object describe_rule(const dns::OwnRule& rule) {
    return with_view({{"name", to_text(rule.name)}, {"action", rule.allows ? "allow" : "block"}}, rule.view);
}

json::object set_rule(const Call& call, bool allows) {
    const dns::OwnRule rule{rule_name(call), call.view()->name, allows};
    require_done(overrules_of(call).set(rule));
    log::info("{} is {}{}", to_text(rule.name), allows ? "allowed" : "blocked", in_view(rule.view));
    return describe_rule(rule);
}

// The view may have gone since.
json::object unlist(const Call& call) {
    const dns::Name name = rule_name(call);
    const std::string view = call.text("view").value_or("");
    require_done(overrules_of(call).remove(name, view));
    log::info("{} is left to the lists{}", to_text(name), in_view(view));
    return with_view({{"name", to_text(name)}}, view);
}

json::object list_own_rules(const Call& call) {
    const std::string view = call.view()->name;
    const auto rules = overrules_of(call).rules();
    if (!rules) throw to_refusal(rules.error());
    json::array described;
    for (const dns::OwnRule& rule : *rules) {
        if (view.empty() || rule.view.empty() || rule.view == view) described.push_back(describe_rule(rule));
    }
    return {{"rules", std::move(described)}};
}

std::chrono::seconds pause_length(const Call& call) {
    constexpr std::chrono::seconds longest = std::chrono::weeks{1};
    const config::Node given{.content = call.text("duration").value_or("")};
    try {
        const std::filesystem::path no_folder;
        return std::chrono::seconds{config::Value{given, "duration", no_folder}.seconds(longest.count())};
    } catch (const config::Fault& fault) {
        throw Refusal{Refusal::Code::usage, dns::printable(fault.cause)};
    }
}

json::object pause_for(const Call& call, std::chrono::seconds length) {
    const std::string view = call.view()->name;
    require_done(overrules_of(call).pause(length, view));
    log::info("blocking is {}{}",
              length.count() == 0 ? "resumed" : fmt::format("paused for {} s", length.count()),
              in_view(view));
    return with_view({{"paused-for", length.count()}}, view);
}

}  // namespace

std::vector<Command> overrule_commands() {
    return {
        {.name = "block",
         .run = [](const Call& call) { return set_rule(call, false); },
         .arguments = {"name", "view"}},
        {.name = "allow",
         .run = [](const Call& call) { return set_rule(call, true); },
         .arguments = {"name", "view"}},
        {.name = "unlist", .run = unlist, .arguments = {"name", "view"}},
        {.name = "blocklist rules", .run = list_own_rules, .arguments = {"view"}},
        {.name = "blocklist pause",
         .run = [](const Call& call) { return pause_for(call, pause_length(call)); },
         .arguments = {"duration", "view"}},
        {.name = "blocklist resume",
         .run = [](const Call& call) { return pause_for(call, {}); },
         .arguments = {"view"}},
    };
}

}  // namespace graftd::daemon::commands
