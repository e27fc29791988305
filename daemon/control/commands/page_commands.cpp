#include "daemon/control/commands/page_commands.hpp"

#include <fmt/format.h>

#include <charconv>

#include "daemon/monitoring/history.hpp"
#include "daemon/monitoring/statistics.hpp"
#include "daemon/monitoring/traffic.hpp"

namespace graftd::daemon::commands {
namespace {

constexpr std::array<std::string_view, 10> read_only_commands{
    "blocklist list", "explain",       "history",       "stats",     "status",
    "traffic",        "transfer list", "upstream list", "view list", "zone list"};

json::object report_history(const Call& call, const History& history) {
    const std::string span = call.text("span").value_or("hour");
    if (span != "hour" && span != "day")
        throw Refusal{Refusal::Code::usage, dns::excerpt(span) + " is not a span: the choices are hour, day"};
    const std::chrono::minutes length{span == "hour" ? 1 : 20};
    const auto count =
        static_cast<std::size_t>((span == "hour" ? std::chrono::hours{1} : History::span) / length);

    json::array intervals;
    for (const History::Interval& interval : history.intervals(length, count)) {
        json::object row{{"age", interval.age}};
        for (std::size_t i = 0; i < interval.growth.size(); ++i)
            row[History::counters[i]] = interval.growth[i];
        for (std::size_t i = 0; i < interval.levels.size(); ++i) row[History::gauges[i]] = interval.levels[i];
        intervals.push_back(std::move(row));
    }
    return {{"seconds", std::chrono::seconds{length}.count()},
            {"count", count},
            {"intervals", std::move(intervals)}};
}

QueryFilter query_filter_of(const Call& call) {
    QueryFilter filter{.name = call.text("name").value_or(""),
                       .client = call.text("client").value_or(""),
                       .outcome = call.text("outcome").value_or("")};
    for (char& each : filter.name) each = static_cast<char>(std::tolower(static_cast<unsigned char>(each)));
    if (!filter.outcome.empty() && std::ranges::count(outcome_names, filter.outcome) == 0) {
        throw Refusal{Refusal::Code::usage,
                      fmt::format("{} is not an outcome: the choices are {}", dns::excerpt(filter.outcome),
                                  fmt::join(outcome_names, ", "))};
    }
    const std::string after = call.text("after").value_or("0");
    const auto [end, error] = std::from_chars(after.data(), after.data() + after.size(), filter.after);
    if (error != std::errc{} || end != after.data() + after.size())
        throw Refusal{Refusal::Code::usage, dns::excerpt(after) + " is not the number of a query"};
    return filter;
}

json::object query_to_json(const RecentQueries::Query& query) {
    const dns::Served& served = query.served;
    json::object row{{"number", query.number},
                     {"time", query.unix_time},
                     {"client", to_text(served.client.endpoint.address)},
                     {"transport", name_of(served.client.transport)},
                     {"name", to_text(served.name)},
                     {"type", to_text(served.type)},
                     {"rcode", to_text(served.rcode)},
                     {"outcome", outcome_of(served)}};
    if (served.client.destination.port != 0) row["destination"] = to_text(served.client.destination);
    if (served.error) row["ede"] = std::to_underlying(*served.error);
    if (served.waited) row["microseconds"] = served.waited->count();
    if (!served.view.empty()) row["view"] = served.view.view();
    if (!served.list.empty()) {
        row["list"] = served.list.view();
        row["rule"] = served.rule.view();
    }
    return row;
}

json::object report_traffic(const Call& call, Traffic& traffic) {
    const RecentQueries::Report report = traffic.recent(query_filter_of(call));
    json::object result{{"last", report.last}, {"seen", report.seen}, {"unseen", report.unseen}};
    json::array queries;
    for (const RecentQueries::Query& query : report.queries) queries.push_back(query_to_json(query));
    result["queries"] = std::move(queries);
    for (const auto& [key, entries] : {std::pair{"names", &report.names}, {"blocked", &report.blocked}}) {
        json::array& ranking = result[key].emplace_array();
        for (const auto& [name, count] : *entries)
            ranking.push_back(json::object{{"name", name}, {"queries", count}});
    }
    json::array& clients = result["clients"].emplace_array();
    for (const auto& [address, count] : report.clients)
        clients.push_back(json::object{{"address", to_text(address)}, {"queries", count}});
    return result;
}

std::string network_text(const dns::Subnet& network) {
    return fmt::format("{}/{}", to_text(network.base()), network.length());
}

json::object view_to_json(const Components& service, const dns::ViewSettings& view, dns::ViewId id) {
    json::array clients;
    for (const dns::Subnet& network : view.clients) clients.emplace_back(network_text(network));
    json::array destinations;
    for (const auto& [network, port] : view.destinations)
        destinations.emplace_back(network_text(network) + (port == 0 ? "" : fmt::format(" port {}", port)));
    std::uint64_t answers = 0;
    std::uint64_t blocked = 0;
    for (const dns::Counters* reader : service.counters) {
        answers += reader->views[std::to_underlying(id)].answers.value();
        blocked += reader->views[std::to_underlying(id)].blocked.value();
    }
    json::object row{
        {"name", view.name},
        {"clients", std::move(clients)},
        {"destinations", std::move(destinations)},
        {"zones", view.zones.size()},
        {"answers", answers},
        {"blocked", blocked},
        {"paused-for", service.shared.blocklists.pause_left(id, service.shared.clock.now()).count()}};
    if (view.blocklists) row["blocklists"] = json::array(view.blocklists->begin(), view.blocklists->end());
    return row;
}

json::object list_views(const Call& call) {
    const Components& service = call.service.components();
    const auto settings = service.settings();
    json::array views;
    for (const dns::ViewSettings& view : settings->views) {
        if (const auto id = service.shared.id_of(view.name))
            views.push_back(view_to_json(service, view, *id));
    }
    return {{"views", std::move(views)}};
}

}  // namespace

std::vector<Command> page_commands(const History& history, Traffic& traffic) {
    return {
        {.name = "history",
         .run = [&history](const Call& call) { return report_history(call, history); },
         .arguments = {"span"}},
        {.name = "traffic",
         .run = [&traffic](const Call& call) { return report_traffic(call, traffic); },
         .arguments = {"after", "name", "client", "outcome"}},
        {.name = "view list", .run = list_views},
    };
}

Page run_for_page(Controlled& service, const WebCommand& command, std::span<const Command> others) {
    constexpr std::string_view type = "application/json";
    try {
        if (std::ranges::count(read_only_commands, command.name) == 0)
            throw Refusal{Refusal::Code::not_found,
                          "the web page has no command " + dns::excerpt(command.name)};
        control::Request request{.command = command.name};
        for (const auto& [name, value] : command.arguments) request.arguments[name] = value;
        return {.body = control::result_line(dispatch(
                    service, request, [](std::string_view) {}, others)),
                .type = type};
    } catch (const Refusal& refusal) {
        return {
            refusal.code == Refusal::Code::not_found ? Page::Status::not_found : Page::Status::bad_request,
            control::refusal_line(refusal), type};
    } catch (const std::bad_alloc&) {
        return {Page::Status::unavailable,
                control::refusal_line({Refusal::Code::internal, "graftd ran out of memory"}), type};
    }
}

}  // namespace graftd::daemon::commands
