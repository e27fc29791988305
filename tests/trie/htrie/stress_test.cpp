// Threads against one another. These are the tests that the sanitizers are for.
#include <atomic>
#include <latch>
#include <random>
#include <thread>

#include "tests/trie/htrie/support.hpp"

using namespace graftd::trie;
using namespace graftd::trie::test;

namespace {

constexpr unsigned threads = 4;

// Runs `work(handle, thread number)` on each thread, and adds up the faults that they count.
template <typename Trie, typename Work>
unsigned faults_in_parallel(Trie& trie, const Work& work) {
    std::atomic<unsigned> faults = 0;
    std::latch start{threads};
    std::vector<std::jthread> workers;
    workers.reserve(threads);
    for (unsigned number = 0; number < threads; ++number) {
        workers.emplace_back([&, number] {
            start.arrive_and_wait();
            auto handle = trie.handle().value();
            faults += work(handle, number);
        });
    }
    workers.clear();
    return faults;
}

// A reader or writer that loses its processor in mid-operation, even on a machine with one.
void stall_now_and_then() {
    thread_local unsigned calls = 0;
    if (++calls % 4099 == 0) std::this_thread::sleep_for(std::chrono::microseconds{50});
}

htrie::Options stalling(htrie::HashFunction hash) {
    htrie::Options options = small_options(hash, threads);
    options.may_allocate = [] {
        stall_now_and_then();
        return true;
    };
    return options;
}

}  // namespace

TEMPLATE_TEST_CASE("concurrent updates lose no increment", "[htrie][stress]", Small, Large) {
    constexpr Id counters = 50;
    constexpr unsigned rounds = 200;
    auto trie = must_open<TestType>(stalling(GENERATE(&fair_hash, &poor_hash)));

    const auto count = [](auto& handle, unsigned) {
        unsigned faults = 0;
        for (unsigned step = 0; step < counters * rounds; ++step) {
            const Id key = step % counters;
            faults += !handle.update(key, [&](const std::optional<TestType>& old) {
                faults += old && !old->is_whole(key);
                return TestType{key, old ? old->value() + 1 : 1};
            });
        }
        return faults;
    };
    CHECK(faults_in_parallel(trie, count) == 0);

    CHECK(must_pass_audit(trie).entries == counters);
    trie.handle()->for_each([](Id, const TestType& record) { CHECK(record.value() == threads * rounds); });
}

TEMPLATE_TEST_CASE("readers see whole records and miss none while writers churn", "[htrie][stress]", Small,
                   Large) {
    constexpr Id lasting = 30;
    constexpr Id passing = 90;
    auto trie = must_open<TestType>(stalling(GENERATE(&fair_hash, &poor_hash)));
    for (Id key = 0; key < lasting; ++key) REQUIRE(trie.handle()->assign(key, {key, 0}));
    std::atomic<unsigned> writers = threads / 2;

    const auto write = [&](auto& handle, unsigned number) {
        std::minstd_rand random{number + 1};
        htrie::Sweep sweep;
        unsigned faults = 0;
        for (std::uint32_t step = 0; step < 10'000; ++step) {
            const auto key = static_cast<Id>(random() % (lasting + passing));
            faults += key >= lasting && step % 2 == 0 ? !handle.erase(key) : !handle.assign(key, {key, step});
            if (step % 16 == 0)
                handle.erase_if(sweep, 2, [&](Id k, const TestType&) { return k >= lasting; });
        }
        --writers;
        return faults;
    };
    const auto read = [&](auto& handle) {
        unsigned faults = 0;
        do {
            for (Id key = 0; key < lasting + passing; ++key) {
                const bool found = handle.visit(key, [&](const TestType& record) {
                    stall_now_and_then();
                    faults += !record.is_whole(key);
                });
                faults += key < lasting && !found;
            }
            std::array<unsigned, lasting> sightings{};
            handle.for_each([&](Id key, const TestType& record) {
                faults += !record.is_whole(key);
                if (key < lasting) ++sightings[key];
            });
            faults += std::ranges::count(sightings, 1U) != lasting;
        } while (writers != 0);
        return faults;
    };

    CHECK(faults_in_parallel(trie, [&](auto& handle, unsigned number) {
              return number < threads / 2 ? write(handle, number) : read(handle);
          }) == 0);
    must_pass_audit(trie);
}

TEMPLATE_TEST_CASE("threads that race to fill an HTrie burst it without loss", "[htrie][stress]", Small,
                   Large) {
    for (unsigned round = 0; round < 5; ++round) {
        auto trie = must_open<TestType>(stalling(siphash));
        const auto fill = [](auto& handle, unsigned number) {
            Id end = number;
            while (handle.assign(end, {end, 0})) end += threads;
            unsigned faults = 0;
            for (Id key = number; key < end; key += threads) faults += !handle.find(key);
            return faults;
        };
        CHECK(faults_in_parallel(trie, fill) == 0);
        CHECK(must_pass_audit(trie).entries == trie.capacity());
    }
}
