#include "daemon/monitoring/history.hpp"

#include <numeric>

#include "daemon/monitoring/components.hpp"
#include "daemon/monitoring/statistics.hpp"

namespace graftd::daemon {

using std::chrono::minutes;

History::History(EventLoop& loop, const Components& service)
    : service_{service}, readings_{Reading{}}, next_minute_{loop, [this] { close_minute(); }} {
    next_minute_.start(minutes{1} - service_.uptime() % minutes{1});
}

History::Reading History::read() const {
    std::vector<Statistic> all = gather_statistics(service_);
    const Latencies waits = Totals{service_}.waits();
    all.push_back({"waited", std::reduce(waits.buckets.begin(), waits.buckets.end())});
    all.push_back({"waited.microseconds", static_cast<std::uint64_t>(waits.sum.count())});
    const auto value_of = [&](std::string_view name) {
        return std::ranges::find(all, name, &Statistic::name)->value;
    };

    Reading reading{running_minute_};
    std::ranges::transform(counters, reading.counts.begin(), value_of);
    std::ranges::transform(gauges, reading.levels.begin(), value_of);
    return reading;
}

void History::close_minute() {
    const Duration uptime = service_.uptime();
    next_minute_.start(minutes{1} - uptime % minutes{1});
    const std::scoped_lock lock{mutex_};
    if (std::chrono::floor<minutes>(uptime) == running_minute_) return;
    readings_.push_back(read());
    running_minute_ = std::chrono::floor<minutes>(uptime);
    if (std::ssize(readings_) > span.count() + 1) readings_.pop_front();
}

std::vector<History::Interval> History::intervals(minutes length, std::size_t count) const {
    const std::scoped_lock lock{mutex_};
    std::vector<Interval> result;
    const Reading* before = &readings_.front();
    const auto add = [&](const Reading& reading) {
        const Reading& start = *std::exchange(before, &reading);
        const auto age = static_cast<std::size_t>(running_minute_ / length - reading.minute / length);
        if (age >= count) return;
        if (result.empty() || result.back().age != age) result.push_back({age});
        for (std::size_t i = 0; i < counters.size(); ++i)
            result.back().growth[i] += reading.counts[i] - start.counts[i];
        result.back().levels = reading.levels;
    };
    std::for_each(std::next(readings_.begin()), readings_.end(), add);
    const Reading present = read();
    add(present);
    return result;
}

}  // namespace graftd::daemon
