#include "daemon/system/log.hpp"

#include <fmt/chrono.h>
#include <spdlog/async_logger.h>
#include <spdlog/details/null_mutex.h>
#include <spdlog/details/thread_pool.h>
#include <spdlog/sinks/base_sink.h>

#include <syslog.h>

#include <atomic>
#include <mutex>

#include "daemon/system/log_output.hpp"
#include "daemon/system/supervisor.hpp"
#include "dns/wire/bytes.hpp"

namespace graftd::daemon::log {
namespace {

constexpr unsigned max_lines_a_second = 100;
constexpr unsigned max_debug_lines_a_second = 2000;
constexpr std::size_t max_queued_lines = 512;
constexpr std::size_t max_line_size = 2000;
constexpr Duration patience_at_exit = std::chrono::seconds{1};

struct State {
    std::atomic<Instant> give_up_at = Instant::max();
    std::atomic<Level> level = Level::info;
    bool to_journal = false;
    std::mutex mutex;
    // Errors have an allowance of their own, so that a flood of lesser lines cannot hide one.
    Throttle errors;
    Throttle others;
    std::shared_ptr<spdlog::details::thread_pool> thread;
    std::shared_ptr<spdlog::logger> logger;
};

State state;

// Waits for whoever reads stderr, but does not let them keep the process from ending.
class StderrSink final : public spdlog::sinks::base_sink<spdlog::details::null_mutex> {
    void sink_it_(const spdlog::details::log_msg& message) override {
        constexpr Duration turn = std::chrono::milliseconds{100};
        for (std::string_view rest{message.payload.data(), message.payload.size()}; !rest.empty();) {
            const bool is_late = steady_now() >= state.give_up_at.load();
            const Written written = write_out(rest, is_late ? Duration::zero() : turn);
            if (written.has_failed || is_late) return;
            rest.remove_prefix(written.size);
        }
    }
    void flush_() override {}
};

struct LevelName {
    std::string_view word;
    int priority;
};

constexpr auto level_names = std::to_array<LevelName>(
    {{"debug", LOG_DEBUG}, {"info", LOG_INFO}, {"warning", LOG_WARNING}, {"error", LOG_ERR}});

void enqueue(Level level, std::string_view text) {
    const std::string line = prefix(level) + dns::printable(text.substr(0, max_line_size)) + '\n';
    state.logger->log(spdlog::level::info, spdlog::string_view_t{line});
}

void enqueue_within_limit(Level level, std::string_view line) {
    const auto second = std::chrono::floor<std::chrono::seconds>(steady_now().time_since_epoch()).count();
    const unsigned limit = enabled(Level::debug) ? max_debug_lines_a_second : max_lines_a_second;

    const std::scoped_lock lock{state.mutex};
    const auto admission = (level == Level::error ? state.errors : state.others).admit(second, limit);
    if (!admission.admitted || !state.logger) return;
    if (admission.dropped_before > 0) {
        enqueue(Level::warning, fmt::format("{} lines were left out: the limit is {} a second",
                                            admission.dropped_before, limit));
    }
    enqueue(level, line);
}

}  // namespace

Session::Session(Level level) {
    const std::scoped_lock lock{state.mutex};
    state.level = level;
    state.give_up_at = Instant::max();
    state.to_journal = supervisor::logs_to_journal();
    state.thread = std::make_shared<spdlog::details::thread_pool>(max_queued_lines, 1);
    state.logger =
        std::make_shared<spdlog::async_logger>("graftd", std::make_shared<StderrSink>(), state.thread,
                                               spdlog::async_overflow_policy::overrun_oldest);
}

Session::~Session() {
    const std::scoped_lock lock{state.mutex};
    state.give_up_at = steady_now() + patience_at_exit;
    state.logger.reset();
    state.thread.reset();
}

Throttle::Admission Throttle::admit(std::int64_t second, unsigned lines_a_second) noexcept {
    if (std::exchange(second_, second) != second) lines_ = 0;
    if (lines_ >= lines_a_second) {
        ++dropped_;
        return {};
    }
    ++lines_;
    return {.admitted = true, .dropped_before = std::exchange(dropped_, 0)};
}

std::string prefix(Level level) {
    const LevelName& name = level_names[std::to_underlying(level)];
    if (state.to_journal) return fmt::format("<{}>", name.priority);

    using namespace std::chrono;
    const auto now = system_clock::now();
    return fmt::format("{:%FT%T}.{:03}Z {}: ", fmt::gmtime(system_clock::to_time_t(now)),
                       floor<milliseconds>(now - floor<seconds>(now)).count(), name.word);
}

void set_level(Level level) noexcept {
    state.level = level;
}

bool enabled(Level level) noexcept {
    return level >= state.level.load(std::memory_order_relaxed);
}

void write(Level level, std::string_view line) {
    if (enabled(level)) enqueue_within_limit(level, line);
}

void write_requested(std::string_view line) {
    enqueue_within_limit(Level::info, line);
}

}  // namespace graftd::daemon::log
