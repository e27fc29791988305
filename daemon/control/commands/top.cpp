#include "daemon/control/commands/top.hpp"

#include <boost/json/array.hpp>
#include <boost/json/value.hpp>

#include "daemon/monitoring/statistics.hpp"
#include "daemon/monitoring/traffic.hpp"

namespace graftd::daemon {
namespace {

namespace json = boost::json;

constexpr Duration sample_time = std::chrono::seconds{1};
constexpr std::size_t max_ranks = 100;

json::object percentiles(std::vector<Duration> waits) {
    if (waits.empty()) return {};
    std::ranges::sort(waits);
    const auto at = [&](std::size_t percent) {
        return waits[(waits.size() * percent + 99) / 100 - 1].count();
    };
    return {{"p50", at(50)}, {"p90", at(90)}, {"p99", at(99)}, {"max", waits.back().count()}};
}

}  // namespace

json::object watch_traffic(const Components& service, Traffic& traffic, const std::string& view) {
    const std::vector<Statistic> before = gather_statistics(service);
    const Instant start = steady_now();
    Sample sample = traffic.sample(sample_time, view);
    const Duration elapsed = steady_now() - start;
    const std::vector<Statistic> after = gather_statistics(service);

    json::object result{{"microseconds", elapsed.count()}};
    for (const std::string_view name : {"queries", "cache.hits", "cache.misses", "answers.local",
                                        "answers.blocked", "answers.nxdomain", "answers.servfail"}) {
        result[name] = std::ranges::find(after, name, &Statistic::name)->value -
                       std::ranges::find(before, name, &Statistic::name)->value;
    }
    result["unseen"] = sample.unseen;
    result["waited"] = percentiles(std::move(sample.waits));

    for (const auto& [key, tally] :
         {std::pair{"names", &sample.names}, {"blocked", &sample.blocked}, {"views", &sample.views}}) {
        json::array& ranking = result[key].emplace_array();
        for (const auto& [name, count] : tally->busiest(max_ranks))
            ranking.push_back(json::object{{"name", name}, {"queries", count}});
    }
    json::array clients;
    for (const auto& [address, count] : sample.clients.busiest(max_ranks))
        clients.push_back(json::object{{"address", to_text(address)}, {"queries", count}});
    result["clients"] = std::move(clients);
    return result;
}

}  // namespace graftd::daemon
