#include <malloc.h>

#include <array>
#include <numeric>
#include <vector>

#include "daemon/monitoring/pace.hpp"
#include "daemon/net/loop/loop_thread.hpp"
#include "daemon/net/loop/wake_call.hpp"
#include "daemon/system/block_cache.hpp"
#include "daemon/system/folders.hpp"
#include "daemon/system/http_date.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/scratch_folder.hpp"

namespace graftd::daemon {

using graftd::test::ScratchFolder;

TEST_CASE("a block cache gives back blocks that are large enough, and keeps no more than its limit") {
    const BlockCache cache;
    for (std::size_t size = 0; size <= BlockCache::max_block_size + 64; ++size) {
        void* const block = BlockCache::allocate(size);
        REQUIRE(::malloc_usable_size(block) >= size);
        BlockCache::release(block);
        BlockCache::release(std::malloc(size));
        REQUIRE(cache.bytes() <= BlockCache::max_bytes);
    }
    void* const block = BlockCache::allocate(4000);
    const std::size_t size = ::malloc_usable_size(block);
    BlockCache::release(block);
    const std::size_t kept = cache.bytes();
    void* const next = BlockCache::allocate(size);
    CHECK(next == block);
    CHECK(cache.bytes() < kept);
    std::free(next);
}

TEST_CASE("a block that is released with its size is large enough for its next use, whoever allocated it") {
    std::vector<void*> blocks;
    for (std::size_t size = 0; size <= BlockCache::max_block_size + 64; ++size)
        blocks.push_back(BlockCache::allocate(size));
    const BlockCache cache;
    for (std::size_t size = 0; size < blocks.size(); ++size) {
        BlockCache::release(blocks[size], size);
        void* const next = BlockCache::allocate(size + 1);
        REQUIRE(::malloc_usable_size(next) > size);
        BlockCache::release(next, size + 1);
        REQUIRE(cache.bytes() <= BlockCache::max_bytes);
    }
    CHECK(cache.bytes() > 0);
}

TEST_CASE("the CPU quota is the tightest of the cgroup and its ancestors, rounded up") {
    const ScratchFolder root;
    const auto quota = [&] { return cgroup_cpu_quota(root.path() / "membership", root.path()); };
    CHECK(!quota());

    SECTION("version 2") {
        root.write("membership", "0::/slice/unit\n");
        root.write("slice/unit/cpu.max", "max 100000\n");
        CHECK(!quota());
        root.write("slice/cpu.max", "250000 100000\n");
        root.write("cpu.max", "800000 100000\n");
        CHECK(quota() == 3U);
    }
    SECTION("version 1") {
        root.write("membership", "5:cpuset:/other\n4:cpu,cpuacct:/box\n");
        root.write("cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
        root.write("cpu,cpuacct/box/cpu.cfs_quota_us", "50000\n");
        root.write("cpu,cpuacct/box/cpu.cfs_period_us", "100000\n");
        CHECK(quota() == 1U);
    }
}

TEST_CASE("dates are written as HTTP has them") {
    using namespace std::chrono;
    CHECK(to_http_date(sys_seconds{seconds{784111777}}) == "Sun, 06 Nov 1994 08:49:37 GMT");
    CHECK(to_http_date(sys_days{2039y / December / 31} + hours{24} - seconds{1}) ==
          "Sat, 31 Dec 2039 23:59:59 GMT");
}

TEST_CASE("a state folder has one daemon at a time") {
    const ScratchFolder root;
    const auto folder = root.path() / "not/yet/there";
    {
        const auto first = lock_state_folder(folder);
        REQUIRE(first);
        const auto second = lock_state_folder(folder);
        REQUIRE(!second);
        CHECK(second.error().contains("in use by another graftd"));
    }
    CHECK(lock_state_folder(folder));
    CHECK(lock_state_folder(root.write("file", "")).error().contains("set server.state-dir"));
}

TEST_CASE("lines past the limit are dropped for the rest of the second, and counted") {
    log::Throttle throttle;
    std::size_t admitted = 0;
    for (int line = 0; line < 10; ++line) admitted += throttle.admit(1, 3).admitted ? 1 : 0;
    CHECK(admitted == 3);

    const auto next = throttle.admit(2, 3);
    CHECK(next.admitted);
    CHECK(next.dropped_before == 7);
    CHECK(throttle.admit(2, 3).dropped_before == 0);
}

TEST_CASE("a loop's thread runs jobs in order, outlives one that throws, and finishes them before it stops") {
    LoopThread thread{"test"};
    std::string order;
    thread.loop().post([&] { order += 'a'; });
    thread.start();
    thread.loop().post([] { throw std::bad_alloc{}; });
    CHECK(thread.call([] { return std::this_thread::get_id(); }) != std::this_thread::get_id());
    CHECK_THROWS_AS(thread.call([] { throw std::length_error{"passed on"}; }), std::length_error);
    thread.loop().post([&] { order += 'b'; });
    thread.stop();
    CHECK(order == "ab");
}

TEST_CASE("jobs from several threads all run, each thread's in order, and none is left without a wake-up") {
    constexpr std::size_t posters = 4;
    constexpr std::size_t jobs_each = 2000;
    // After each burst a poster waits for its jobs, so the loop keeps running dry as others post.
    const std::size_t burst = GENERATE(1, 7, 2000);
    std::array<std::vector<std::size_t>, posters> seen;
    LoopThread thread{"test"};
    thread.start();
    {
        std::vector<std::jthread> threads;
        threads.reserve(posters);
        for (auto& own : seen) {
            threads.emplace_back([&] {
                for (std::size_t number = 1; number <= jobs_each; ++number) {
                    const auto job = [&own, number] { own.push_back(number); };
                    number % burst == 0 ? thread.call(job) : thread.loop().post(job);
                }
            });
        }
    }
    thread.stop();

    std::vector<std::size_t> expected(jobs_each);
    std::iota(expected.begin(), expected.end(), 1);
    for (const auto& own : seen) CHECK(own == expected);
}

TEST_CASE("a timer gets its turn between two jobs") {
    EventLoop loop;
    std::string order;
    Timer timer{loop, [&] { order += 't'; }};
    loop.post([&] {
        order += 'a';
        timer.start(Duration::zero());
        std::this_thread::sleep_for(std::chrono::microseconds{1});  // until it is due
    });
    loop.post([&] { order += 'b'; });
    loop.stop();
    loop.run();
    CHECK(order == "atb");
}

TEST_CASE("the jobs that are left when a loop is destroyed are freed and not run") {
    const auto runs = std::make_shared<int>(0);
    {
        EventLoop loop;
        loop.stop();
        loop.post([runs] { ++*runs; });
        loop.run();
        loop.post([runs] { ++*runs; });
        CHECK(runs.use_count() == 3);
    }
    CHECK(runs.use_count() == 1);
    CHECK(*runs == 0);
}

TEST_CASE("a loop that waits for a distant timer takes jobs, and then a nearer timer") {
    EventLoop loop;
    std::string order;
    Timer distant{loop, [&] { order += 'd'; }};
    Timer near{loop, [&] {
                   order += 'n';
                   loop.stop();
               }};
    distant.start(std::chrono::hours{1});
    const std::jthread other{[&] { loop.post([&] { near.start(std::chrono::milliseconds{1}); }); }};
    loop.run();
    CHECK(order == "n");
}

TEST_CASE("a wake call posts the last job that was requested, once") {
    EventLoop loop;
    WakeCall call;
    std::string order;
    call.wake();
    call.request(loop, [&] { order += 'a'; });
    call.request(loop, [&] { order += 'b'; });
    {
        const std::jthread one{[&] { call.wake(); }};
        const std::jthread other{[&] { call.wake(); }};
    }
    call.request(loop, [&] { order += 'c'; });
    loop.stop();
    loop.run();
    CHECK(order == "b");
}

TEST_CASE("checks slow down after a while without traffic or work, and speed up with either") {
    const auto at = [](int second) { return Instant{std::chrono::seconds{second}}; };
    Pace pace{at(0)};
    pace.follow(0, at(9));
    CHECK(pace.interval(at(9)) == Pace::busy_interval);
    CHECK(pace.interval(at(10)) == Pace::idle_interval);
    pace.follow(1, at(25));
    pace.follow(1, at(34));
    CHECK(pace.interval(at(34)) == Pace::busy_interval);
    CHECK(pace.interval(at(35)) == Pace::idle_interval);
    pace.note_work(at(50));
    CHECK(pace.interval(at(50)) == Pace::busy_interval);
}

}  // namespace graftd::daemon
