#include "daemon/monitoring/traffic.hpp"

#include "daemon/system/log.hpp"

namespace graftd::daemon {
namespace {

constexpr Duration turn_interval = std::chrono::milliseconds{10};
// The cache is saved only afterwards.
constexpr Duration patience_at_exit = std::chrono::milliseconds{500};

}  // namespace

Traffic::Traffic(std::vector<dns::Tap*> taps, bool logs_queries)
    : taps_{std::move(taps)},
      logs_queries_{logs_queries},
      next_turn_{thread_.loop(), [this] { take_turn(); }} {
    open_or_close_taps();
    thread_.start();
}

Traffic::~Traffic() {
    thread_.stop();
    log_.write(patience_at_exit);
    try {
        log_queries(false);
        log_.turn_over();
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): that costs only the last lines
    }
    log_.write(patience_at_exit);
}

void Traffic::log_queries(bool on) {
    const std::scoped_lock lock{mutex_};
    drain_taps();
    logs_queries_ = on;
    open_or_close_taps();
}

Sample Traffic::sample(Duration time, const std::string& view) {
    std::unique_lock lock{mutex_};
    drain_taps();
    const auto sample = samples_.insert(samples_.end(), {view});
    const auto finish = [&] {
        Sample seen = std::move(*sample);
        samples_.erase(sample);
        open_or_close_taps();
        return seen;
    };
    try {
        open_or_close_taps();
        lock.unlock();
        std::this_thread::sleep_for(time);
        lock.lock();
        drain_taps();
    } catch (const std::bad_alloc&) {
        finish();
        throw;
    }
    return finish();
}

RecentQueries::Report Traffic::recent(const QueryFilter& filter) {
    const std::scoped_lock lock{mutex_};
    drain_taps();
    last_look_ = steady_now();
    if (!recent_) recent_.emplace();
    const RecentQueries& recent = *recent_;
    open_or_close_taps();
    return recent.report(filter);
}

void Traffic::open_or_close_taps() {
    for (dns::Tap* tap : taps_) is_wanted() ? tap->open() : tap->close();
    if (is_wanted()) thread_.loop().post([this] { take_turn(); });
}

std::size_t Traffic::drain_taps() {
    const std::string prefix = log::prefix(log::Level::info);
    const std::int64_t unix_time = SystemClock{}.unix_time();
    std::size_t count = 0;
    std::uint64_t dropped = 0;
    for (dns::Tap* tap : taps_) {
        count += tap->drain([&](const dns::Served& served) {
            if (logs_queries_) log_.add(prefix, served);
            for (Sample& sample : samples_) sample.add(served);
            if (recent_) recent_->add({++noted_, unix_time, served});
        });
        dropped += tap->dropped();
    }
    const std::uint64_t unseen = dropped - std::exchange(dropped_by_taps_, dropped);
    if (logs_queries_) log_.leave_out(unseen);
    for (Sample& sample : samples_) sample.unseen += unseen;
    if (recent_) recent_->leave_out(unseen);
    return count;
}

void Traffic::take_turn() {
    next_turn_.start(turn_interval);
    {
        const std::scoped_lock lock{mutex_};
        if (drain_taps() > dns::Tap::capacity / 2) next_turn_.start(Duration::zero());
        if (recent_ && steady_now() - last_look_ > attention_span) {
            recent_.reset();
            open_or_close_taps();
        }
        log_.turn_over();
        if (!is_wanted() && log_.is_written()) next_turn_.cancel();
    }
    log_.write(turn_interval);
}

}  // namespace graftd::daemon
