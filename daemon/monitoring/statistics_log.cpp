#include "daemon/monitoring/statistics_log.hpp"

#include <map>

#include "daemon/monitoring/route_monitor.hpp"
#include "daemon/monitoring/statistics.hpp"
#include "daemon/system/log.hpp"

namespace graftd::daemon {
namespace {

// Well within what the log takes in a second.
constexpr std::size_t max_logged_routes = 32;

std::string line_for(const RouteReport& route) {
    std::string line = fmt::format("{} is {}", describe(route.group), route.outage ? "down" : "up");
    for (const RouteReport::Server& server : route.servers) {
        line += fmt::format("; {} {}", to_text(server.configured.endpoint), server.state);
        if (server.round_trip)
            line += fmt::format(" {:.1f}ms",
                                std::chrono::duration<double, std::milli>{*server.round_trip}.count());
    }
    return line;
}

}  // namespace

void log_statistics(const Components& service, RouteMonitor& routes) {
    const auto write = [](const std::string& line) { log::write_requested("statistics: " + line); };

    std::map<std::string, std::string> families;
    for (const Statistic& statistic : gather_statistics(service)) {
        std::string& line = families[statistic.name.substr(0, statistic.name.find('.'))];
        line += fmt::format("{}{}={}", line.empty() ? "" : " ", statistic.name, statistic.value);
    }
    for (const auto& [family, line] : families) write(line);

    const std::vector<RouteReport> reports = routes.report();
    for (std::size_t i = 0; i < std::min(reports.size(), max_logged_routes); ++i) write(line_for(reports[i]));
    if (reports.size() > max_logged_routes)
        write(fmt::format("'graftctl upstream list' has {} more routes", reports.size() - max_logged_routes));
}

}  // namespace graftd::daemon
