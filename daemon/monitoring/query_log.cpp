#include "daemon/monitoring/query_log.hpp"

#include "daemon/monitoring/statistics.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/log_output.hpp"

namespace graftd::daemon {

void QueryLog::add(std::string_view prefix, const dns::Served& served) {
    if (backlog_.size() >= max_backlog) return leave_out(1);
    std::string line = fmt::format("{}query {} {} {} {} {}", prefix, to_text(served.client.endpoint),
                                   name_of(served.client.transport), to_text(served.name),
                                   to_text(served.type), to_text(served.rcode));
    if (served.error) line += fmt::format(" ede={}", std::to_underlying(*served.error));
    if (served.waited) {
        line += fmt::format(" waited={:.1f}ms",
                            std::chrono::duration<double, std::milli>{*served.waited}.count());
    }
    if (!served.view.empty()) line += fmt::format(" view={}", served.view.view());
    if (!served.list.empty()) line += fmt::format(" list={} rule={}", served.list.view(), served.rule.view());
    backlog_ += line += '\n';
}

void QueryLog::turn_over() {
    if (!is_written()) return;
    if (left_out() > reported_) {
        backlog_ += fmt::format("{}{} queries were left out of the log: it could not keep up\n",
                                log::prefix(log::Level::warning), left_out() - reported_);
        reported_ = left_out();
    }
    writing_ = std::exchange(backlog_, {});
    written_ = 0;
}

// After a failure, the next call tries again.
void QueryLog::write(Duration patience) noexcept {
    written_ += log::write_out(std::string_view{writing_}.substr(written_), patience).size;
}

}  // namespace graftd::daemon
