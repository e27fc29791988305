// Drains the readers' taps on a thread of its own, for the query log, `graftctl top` and the web page. While
// none wants them the taps are closed, and the thread sleeps. Any other thread may call, and none waits for
// whoever reads stderr.
#pragma once

#include <list>
#include <mutex>

#include "daemon/monitoring/query_log.hpp"
#include "daemon/monitoring/recent_queries.hpp"
#include "daemon/net/loop/loop_thread.hpp"

namespace graftd::daemon {

class Traffic {
public:
    // The taps must outlive it. With `logs_queries`, what they hold already is logged too.
    Traffic(std::vector<dns::Tap*> taps, bool logs_queries);
    // Logs what is left, if stderr takes it soon.
    ~Traffic();

    void log_queries(bool on);
    [[nodiscard]] std::uint64_t left_out_of_log() const noexcept { return log_.left_out(); }

    // Watches for so long, and says what it saw.
    [[nodiscard]] Sample sample(Duration time, const std::string& view);

    // Queries are noted from the first call until there has been none for this long, and then forgotten.
    static constexpr Duration attention_span = std::chrono::seconds{10};
    [[nodiscard]] RecentQueries::Report recent(const QueryFilter& filter);

private:
    // These three need the mutex.
    [[nodiscard]] bool is_wanted() const noexcept { return logs_queries_ || !samples_.empty() || recent_; }
    void open_or_close_taps();
    std::size_t drain_taps();

    void take_turn();

    std::vector<dns::Tap*> taps_;
    std::mutex mutex_;  // makes its holder the one who looks at the taps
    bool logs_queries_;
    std::uint64_t dropped_by_taps_ = 0;  // when they were last drained
    QueryLog log_;
    std::list<Sample> samples_;
    std::optional<RecentQueries> recent_;
    Instant last_look_;
    std::uint64_t noted_ = 0;
    LoopThread thread_{"traffic", LoopThread::Priority::background};
    Timer next_turn_;
};

}  // namespace graftd::daemon
