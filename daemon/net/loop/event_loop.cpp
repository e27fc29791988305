#include "daemon/net/loop/event_loop.hpp"

#include <algorithm>
#include <array>
#include <boost/asio/bind_allocator.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/basic_stream_descriptor.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/intrusive/set.hpp>
#include <optional>

#include "daemon/net/loop/job_queue.hpp"

namespace graftd::daemon {
namespace {

namespace asio = boost::asio;
using AsioDescriptor = asio::posix::basic_stream_descriptor<asio::io_context::executor_type>;

// Given less than it takes to read the clock, Asio would return without looking at the descriptors.
constexpr Duration shortest_pause = std::chrono::milliseconds{1};
// The wait's own clock stands still while the host sleeps, and timers fall due meanwhile. So a loop looks at
// them this often, or after the longer time if it is waiting for a distant one.
constexpr Duration longest_pause = std::chrono::seconds{1};
constexpr Duration distant_delay = std::chrono::seconds{15};

// The memory for one pending wait.
struct WaitSlot {
    static constexpr std::size_t size = 192;

    alignas(std::max_align_t) std::array<std::byte, size> bytes;
    bool pending = false;
};

template <typename T>
struct SlotAllocator {
    using value_type = T;

    explicit SlotAllocator(WaitSlot& home) noexcept : slot{&home} {}
    template <typename Other>
    SlotAllocator(const SlotAllocator<Other>& other) noexcept : slot{other.slot} {}

    T* allocate(std::size_t count) {
        return fits(count) ? reinterpret_cast<T*>(slot->bytes.data()) : std::allocator<T>{}.allocate(count);
    }
    void deallocate(T* memory, std::size_t count) noexcept {
        if (!fits(count)) std::allocator<T>{}.deallocate(memory, count);
    }
    static constexpr bool fits(std::size_t count) noexcept { return count * sizeof(T) <= WaitSlot::size; }
    bool operator==(const SlotAllocator&) const = default;

    WaitSlot* slot;
};

}  // namespace

struct EventLoop::State {
    void catch_up(Instant now);
    std::optional<Duration> fire_timers();
    void wake_within(Duration pause);

    // Other threads touch only the job queue, so Asio needs none of its locks.
    asio::io_context context{BOOST_ASIO_CONCURRENCY_HINT_UNSAFE};
    asio::steady_timer alarm{context};
    bool is_alarm_set = false;
    boost::intrusive::multiset<Timer, boost::intrusive::constant_time_size<false>> timers;
    bool stopped = false;
    std::optional<JobQueue> jobs;  // made last, since it watches through the context
};

// A wait that has completed may still be queued when its Watch goes, so the two share this.
struct Watch::State : std::enable_shared_from_this<State> {
    State(asio::io_context& context, Watcher& told) : descriptor{context}, watcher{&told} {}

    void await(AsioDescriptor::wait_type event, WaitSlot& slot, void (Watcher::*tell)()) {
        if (std::exchange(slot.pending, true)) return;
        auto handler = [self = shared_from_this(), &slot, tell](const boost::system::error_code&) {
            slot.pending = false;
            if (self->watcher != nullptr) (self->watcher->*tell)();
        };
        descriptor.async_wait(event,
                              asio::bind_allocator(SlotAllocator<std::byte>{slot}, std::move(handler)));
    }

    AsioDescriptor descriptor;
    Watcher* watcher;
    WaitSlot reading;
    WaitSlot writing;
};

EventLoop::EventLoop() : state_{std::make_unique<State>()} {
    state_->jobs.emplace(*this);
}

EventLoop::~EventLoop() = default;

// A near deadline is the timeout of the wait itself, so it costs the kernel nothing more.
void EventLoop::run() {
    while (true) {
        const auto pause = state_->fire_timers();
        if (std::exchange(state_->stopped, false)) return;
        if (pause && *pause <= longest_pause) {
            state_->context.run_one_for(*pause);
            continue;
        }
        if (pause) state_->wake_within(*pause);
        state_->context.run_one();
    }
}

void EventLoop::stop() {
    post([this] { state_->stopped = true; });
}

void EventLoop::post(Job job) {
    state_->jobs->push(std::move(job));
}

asio::io_context& EventLoop::io_context() noexcept {
    return state_->context;
}

// Asio cuts a timeout into waits of a second. Setting the alarm takes a system call, so one that will ring
// early is left as it is.
void EventLoop::State::wake_within(Duration pause) {
    const auto wanted = asio::steady_timer::clock_type::now() + pause;
    if (is_alarm_set && alarm.expiry() <= wanted + shortest_pause) return;
    alarm.expires_at(wanted);
    is_alarm_set = false;
    alarm.async_wait([this](const boost::system::error_code& cancelled) {
        if (!cancelled) is_alarm_set = false;
    });
    is_alarm_set = true;
}

// If the thread was kept from running, a reply that came in time may still be unread when its timeout is due.
void EventLoop::State::catch_up(Instant now) {
    constexpr Duration sign_of_a_stall = std::chrono::milliseconds{5};
    constexpr Duration allowance = std::chrono::milliseconds{2};
    if (now - timers.begin()->deadline_ < sign_of_a_stall) return;
    while (context.poll_one() > 0 && steady_now() < now + allowance) {
    }
}

// Returns how long the loop may sleep.
std::optional<Duration> EventLoop::State::fire_timers() {
    if (timers.empty()) return std::nullopt;
    const Instant now = steady_now();
    catch_up(now);
    while (!timers.empty() && timers.begin()->deadline_ <= now) {
        Timer& timer = *timers.begin();
        timer.cancel();
        const auto action = timer.action_;  // a copy, because it may destroy the timer
        action();
    }
    if (timers.empty()) return std::nullopt;
    const Timer& nearest = *timers.begin();
    return std::clamp(nearest.deadline_ - now, shortest_pause,
                      nearest.is_distant_ ? distant_delay : longest_pause);
}

void Timer::start(Duration delay) noexcept {
    cancel();
    // Never due in the round of timers that started it.
    deadline_ = steady_now() + std::max(delay, Duration{1});
    is_distant_ = delay >= distant_delay;
    auto& timers = loop_.state_->timers;
    timers.insert(timers.end(), *this);  // a timeout is most often the latest, and then needs no search
}

Watch::Watch(EventLoop& loop, Descriptor descriptor, Watcher& watcher)
    : descriptor_{descriptor.get()}, state_{std::make_shared<State>(loop.io_context(), watcher)} {
    boost::system::error_code error;
    if (state_->descriptor.assign(descriptor_, error)) {
        throw std::system_error{error.value(), std::generic_category(), "cannot watch a descriptor"};
    }
    std::ignore = descriptor.release();
}

Watch::~Watch() {
    state_->watcher = nullptr;
    boost::system::error_code ignored;
    std::ignore = state_->descriptor.close(ignored);
}

void Watch::await_readable() {
    state_->await(AsioDescriptor::wait_read, state_->reading, &Watcher::on_readable);
}

void Watch::await_writable() {
    state_->await(AsioDescriptor::wait_write, state_->writing, &Watcher::on_writable);
}

}  // namespace graftd::daemon
