// Reads a value after its guard has ended and then takes another guard, for ThreadSanitizer to report.
// With "guarded" the read is inside the first guard, and there must be no report.
//
// Usage: trie-rcu-late-read-tests defer|synchronize late|guarded
#include <chrono>
#include <string_view>
#include <thread>

#include "trie/rcu.hpp"

namespace rcu = graftd::rcu;

namespace {

enum class Step { start, held_up, found, unlinked, second_guard_ended, freed };

// Relaxed, so that taking turns orders nothing in the sanitizer's eyes.
class Turns {
public:
    void reach(Step step) { step_.store(step, std::memory_order_relaxed); }
    void await(Step step) const {
        while (step_.load(std::memory_order_relaxed) < step) {
            std::this_thread::sleep_for(std::chrono::milliseconds{1});
        }
    }

private:
    std::atomic<Step> step_ = Step::start;
};

[[gnu::noinline]] void read_value(const volatile long* value) {
    [[maybe_unused]] const long seen = *value;
}

void run(bool deferred, bool late) {
    std::atomic<long*> shared = new long{1};
    Turns turns;

    // Keeps the grace period from ending, so the late read finds the value still there.
    const std::jthread slow_reader{[&] {
        const rcu::ReadGuard guard;
        turns.reach(Step::held_up);
        turns.await(Step::second_guard_ended);
    }};
    const std::jthread reader{[&] {
        turns.await(Step::held_up);
        const long* value = nullptr;
        {
            const rcu::ReadGuard guard;
            value = shared.load(std::memory_order_acquire);
            if (!late) read_value(value);
        }
        turns.reach(Step::found);
        turns.await(Step::unlinked);
        // A writer cannot say that it is inside synchronize(), so it is given time to get there.
        if (!deferred) std::this_thread::sleep_for(std::chrono::milliseconds{100});
        if (late) read_value(value);
        {
            const rcu::ReadGuard guard;
        }
        turns.reach(Step::second_guard_ended);
        // A thread that exits takes liburcu's lock, which would order it before the free.
        turns.await(Step::freed);
    }};

    turns.await(Step::found);
    std::unique_ptr<long> old{shared.exchange(nullptr)};
    if (deferred) {
        rcu::retire(std::move(old));
        turns.reach(Step::unlinked);
        rcu::barrier();
    } else {
        turns.reach(Step::unlinked);
        rcu::synchronize();
        old.reset();
    }
    turns.reach(Step::freed);
}

}  // namespace

int main(int argc, char** argv) {
    if (argc != 3) return 2;
    // One report is enough, so a round in which the writer was kept waiting for a processor does no harm.
    constexpr int rounds = 5;
    for (int round = 0; round < rounds; ++round) {
        run(std::string_view{argv[1]} == "defer", std::string_view{argv[2]} == "late");
    }
}
