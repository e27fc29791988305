#include "trie/rcu.hpp"

#include <latch>
#include <string>
#include <thread>

#include "tests/support/catch.hpp"

namespace rcu = graftd::rcu;

TEST_CASE("nested guards are one section, and the next is another", "[rcu]") {
    CHECK(rcu::current_section() == 0);
    std::uint64_t first = 0;
    {
        const rcu::ReadGuard outer;
        first = rcu::current_section();
        {
            const rcu::ReadGuard inner;
        }
        CHECK(first != 0);
        CHECK(rcu::current_section() == first);
    }
    const rcu::ReadGuard next;
    CHECK(rcu::current_section() > first);
}

TEST_CASE("a retired object lives until the reader that could see it has left", "[rcu]") {
    auto object = std::make_unique<std::shared_ptr<int>>(std::make_shared<int>());
    const std::weak_ptr<int> watcher = *object;
    {
        const rcu::ReadGuard guard;
        rcu::retire(std::move(object));
        std::this_thread::sleep_for(std::chrono::milliseconds{50});
        CHECK_FALSE(watcher.expired());
    }
    rcu::barrier();
    CHECK(watcher.expired());
}

TEST_CASE("readers of a published value see whole versions", "[rcu]") {
    constexpr std::size_t length = 100;
    rcu::Published<std::string> text{std::string(length, 'a')};
    std::latch reading{1};
    std::atomic<bool> torn = false;
    std::jthread reader{[&](const std::stop_token& stop) {
        const rcu::ThreadRegistration registration;
        reading.count_down();
        while (!stop.stop_requested()) {
            const rcu::ReadGuard guard;
            const std::string& seen = text.get(guard);
            if (seen != std::string(length, seen.front())) torn = true;
        }
    }};
    reading.wait();
    for (char letter = 'b'; letter <= 'z'; ++letter) {
        text.publish(std::string(length, letter));
        if (letter % 4 == 0) rcu::barrier();
    }
    CHECK_FALSE(torn);
    const rcu::ReadGuard guard;
    CHECK(text.get(guard).front() == 'z');
}
