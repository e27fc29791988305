#include "daemon/watch/traffic.hpp"

#include <cstdio>

#include "daemon/service/statistics.hpp"
#include "daemon/system/log.hpp"

namespace graftd::daemon {
namespace {

constexpr Duration turn_interval = std::chrono::milliseconds{10};
// Past this, lines are dropped rather than kept for a stderr that takes none.
constexpr std::size_t max_unwritten_size = std::size_t{16} << 20;

std::string log_line(std::string_view prefix, const dns::Served& served) {
    std::string line = fmt::format("{}query {} {} {} {} {}", prefix, to_text(served.client.endpoint),
                                   name_of(served.client.transport), to_text(served.name),
                                   to_text(served.type), to_text(served.rcode));
    if (served.error) line += fmt::format(" ede={}", std::to_underlying(*served.error));
    if (served.waited) {
        line += fmt::format(" waited={:.1f}ms",
                            std::chrono::duration<double, std::milli>{*served.waited}.count());
    }
    return line += '\n';
}

// stdio's lock keeps these lines and those of the log apart.
void write_to_stderr(std::string_view lines) noexcept {
    std::ignore = std::fwrite(lines.data(), 1, lines.size(), stderr);
}

}  // namespace

Traffic::Traffic(std::vector<dns::Tap*> taps)
    : taps_{std::move(taps)}, next_turn_{thread_.loop(), [this] { take_turn(); }} {
    thread_.start();
}

Traffic::~Traffic() {
    thread_.stop();
    try {
        log_queries(false);
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): that costs only the last lines
    }
    write_to_stderr(unwritten_);
}

void Traffic::log_queries(bool on) {
    const std::scoped_lock lock{mutex_};
    drain_taps();
    logs_queries_ = on;
    open_or_close_taps();
}

Sample Traffic::sample(Duration time) {
    std::unique_lock lock{mutex_};
    drain_taps();
    const auto sample = samples_.emplace(samples_.end());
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

void Traffic::open_or_close_taps() {
    const bool is_wanted = logs_queries_ || !samples_.empty();
    for (dns::Tap* tap : taps_) is_wanted ? tap->open() : tap->close();
    if (is_wanted) thread_.loop().post([this] { take_turn(); });
}

std::size_t Traffic::drain_taps() {
    const std::string prefix = log::prefix(log::Level::info);
    std::size_t count = 0;
    for (dns::Tap* tap : taps_) {
        count += tap->drain([&](const dns::Served& served) {
            if (logs_queries_ && unwritten_.size() < max_unwritten_size)
                unwritten_ += log_line(prefix, served);
            for (Sample& sample : samples_) sample.add(served);
        });
    }
    return count;
}

void Traffic::take_turn() {
    std::unique_lock lock{mutex_};
    if (logs_queries_ || !samples_.empty()) next_turn_.start(turn_interval);
    if (drain_taps() > dns::Tap::capacity / 2) next_turn_.start(Duration::zero());
    const std::string lines = std::exchange(unwritten_, {});
    lock.unlock();
    write_to_stderr(lines);
}

}  // namespace graftd::daemon
