#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <latch>
#include <optional>
#include <thread>

#include "tests/support/catch.hpp"
#include "tests/trie/fractal/support.hpp"
#include "trie/fractal/slabs.hpp"

using namespace graftd::trie;

namespace {

constexpr std::size_t mebibyte = std::size_t{1} << 20;

const auto page_size = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));

// Asks the kernel, so that the arena's own figures are not the only witness.
bool is_resident(const void* address) {
    unsigned char state = 0;
    auto* page = reinterpret_cast<void*>(reinterpret_cast<std::uintptr_t>(address) / page_size * page_size);
    return mincore(page, 1, &state) == 0 && (state & 1U) != 0;
}

}  // namespace

TEST_CASE("memory goes back to the system, even from between blocks that stay", "[fractal][memory]") {
    Trie trie;
    const std::string value(1000, 'v');
    std::vector<const Leaf*> leaves(20'000);
    for (std::size_t i = 0; i < leaves.size(); ++i) {
        leaves[i] = &trie.append(as_key(std::to_string(i)), as_key(value));
    }
    const GroupMemory full = trie.group().memory();
    CHECK(full.live() > 20'000 * value.size());
    CHECK(full.held >= full.in_use());
    CHECK(full.held < full.in_use() * 11 / 10 + 2 * mebibyte);
    REQUIRE(std::ranges::all_of(leaves, is_resident));

    trie.collect([](Key key, const Leaf&) { return !as_text(key).ends_with("000"); });
    trie.group().reclaim();
    CHECK(trie.group().memory().retired == 0);
    CHECK(trie.group().memory().held < 2 * mebibyte);
    CHECK(std::ranges::count_if(leaves, is_resident) < 2000);
    CHECK(as_text(trie.writer_view().find(as_key("7000")).front().value()) == value);
}

TEST_CASE("idle slabs go back by whole pages, whatever their size", "[fractal][memory]") {
    using fractal::Slabs;
    const std::size_t page = std::max(page_size, std::size_t{1024} * GENERATE(4, 16, 64, 256));
    const std::size_t piece = std::max(page, Slabs::slab_size);
    CAPTURE(page);
    Slabs slabs{page};
    std::vector<std::uint8_t*> taken(128);
    for (std::uint8_t*& slab : taken) {
        slab = slabs.take();
        fractal::unpoison(slab, Slabs::slab_size);
        std::fill_n(slab, Slabs::slab_size, 1);
        REQUIRE(slabs.held() % piece == 0);
    }

    std::vector<std::uint8_t*> kept;
    for (std::size_t i = 0; i < taken.size(); ++i) {
        if (i % 33 == 0) {
            kept.push_back(taken[i]);
        } else {
            slabs.give_back(taken[i]);
        }
    }
    constexpr std::size_t spare = 8 * Slabs::slab_size;
    CHECK(slabs.held() >= kept.size() * piece);
    CHECK(slabs.held() <= kept.size() * piece + spare);
    CHECK(std::ranges::count_if(taken, is_resident) * Slabs::slab_size == slabs.held());
    for (const std::uint8_t* slab : kept)
        CHECK(std::count(slab, slab + Slabs::slab_size, 1) == Slabs::slab_size);
}

TEST_CASE("a small group takes no huge page", "[fractal][memory]") {
    Trie trie;
    CHECK(trie.group().memory().held == 0);
    const Leaf& leaf = trie.append(as_key("key"), as_key("value"));
    CHECK(trie.group().memory().held <= mebibyte / 16);
    CHECK_FALSE(is_resident(leaf.data() + mebibyte));
}

TEST_CASE("tiny staging tries share their group's slabs", "[fractal][memory]") {
    const Group group;
    std::vector<Trie> zones;
    for (int i = 0; i < 5000; ++i) {
        Trie& zone = zones.emplace_back(Trie::staging(group));
        for (const std::string_view name : {"", "www", "mail"}) zone.append(as_key(name), as_key("data"));
    }
    CHECK(group.memory().held / zones.size() < 100);
    zones.clear();
    CHECK(group.memory().in_use() == 0);
}

TEST_CASE("a staging trie retires nothing", "[fractal][memory]") {
    Trie trie = Trie::staging(Group{});
    const rcu::ReadGuard guard;  // would keep anything retired from being freed
    for (int i = 0; i < 1000; ++i) trie.assign(as_key(std::to_string(i % 300)), as_key("value"));
    CHECK(trie.group().memory().retired == 0);
}

TEST_CASE("what is retired is freed without another change", "[fractal][memory]") {
    Trie trie;
    {
        const rcu::ReadGuard guard;
        for (int i = 0; i < 10; ++i) trie.assign(as_key("key"), as_key("value"));
        CHECK(trie.group().memory().retired > 0);
    }
    rcu::barrier();
    rcu::barrier();
    CHECK(trie.group().memory().retired == 0);
}

TEST_CASE("a slow reader holds up the writer rather than letting retired memory grow", "[fractal][memory]") {
    constexpr std::size_t limit = 64 << 10;
    Trie trie{Group{{.retired_limit = limit}}};
    const std::string value(1000, 'v');
    trie.assign(as_key("key"), as_key(value));

    std::latch reading{1};
    bool intact = false;
    std::size_t retired_while_reading = 0;
    std::jthread reader{[&] {
        const rcu::ReadGuard guard;
        const Chain chain = trie.view(guard).find(as_key("key"));
        const Leaf& leaf = chain.front();
        reading.count_down();
        while (trie.group().memory().retired <= limit) std::this_thread::yield();
        std::this_thread::sleep_for(std::chrono::milliseconds{50});
        retired_while_reading = trie.group().memory().retired;
        intact = as_text(leaf.value()) == value;
    }};
    reading.wait();
    for (int i = 0; i < 2000; ++i) trie.assign(as_key("key"), as_key(std::string(1000, 'w')));
    reader.join();
    CHECK(intact);
    CHECK(retired_while_reading < limit + 2 * value.size());
}

TEST_CASE("content that was swapped out outlives its trie and its group's handles", "[fractal][memory]") {
    const rcu::ReadGuard guard;
    View old_version;
    {
        Trie trie;
        trie.append(as_key("zone.www"), as_key("old"));
        old_version = trie.view(guard).below(as_key("zone."));
        Trie staged = Trie::staging(trie.group());
        staged.append(as_key("www"), as_key("new"));
        REQUIRE(trie.graft_swap(as_key("zone."), staged));
    }
    std::this_thread::sleep_for(std::chrono::milliseconds{30});
    CHECK(test::contents(old_version) == test::Model{{"www", {"old"}}});
}

TEST_CASE("a live trie is cleared even when nothing can be allocated", "[fractal][memory]") {
    bool allowed = true;
    Trie trie{Group{{.may_allocate = [&](std::size_t) { return allowed; }}}};
    trie.append(as_key("key"), as_key("value"));
    allowed = false;
    trie.clear();
    CHECK(trie.empty());
    CHECK(trie.group().memory().in_use() == 0);
}

// LeakSanitizer has the last word on this one, at exit.
TEST_CASE("a large value is not lost in a trie that outlasts the program, or cannot retire it",
          "[fractal][memory]") {
    const std::string value(mebibyte, 'v');
    static auto* const lasting = new Trie;
    lasting->append(as_key("key"), as_key(value));

    bool allowed = true;
    Trie trie{Group{{.may_allocate = [&](std::size_t) { return allowed; }}}};
    trie.append(as_key("key"), as_key(value));
    allowed = false;
    const rcu::ReadGuard guard;
    const Chain chain = trie.view(guard).find(as_key("key"));
    const Leaf& leaf = chain.front();
    trie.clear();
    CHECK((as_text(leaf.value()) == value));
}

TEST_CASE("versions of a large trie that replace each other do not creep up in memory", "[fractal][memory]") {
    const Group group;
    const auto build = [&] {
        Trie trie = Trie::staging(group);
        for (std::size_t i = 0; i < 20'000; ++i) {
            trie.append(as_key(std::to_string(i * 7919)), as_key(std::string(i % 100, 'v')));
        }
        return trie;
    };
    std::optional<Trie> served{build()};
    const std::size_t first = group.memory().held;
    for (int swap = 0; swap < 10; ++swap) served.emplace(build());
    // A page of several slabs can be shared by two versions, and then stays for the next one to fill.
    if (page_size <= fractal::Slabs::slab_size) CHECK(group.memory().held < first * 5 / 4);
    const Trie next = build();
    CHECK(group.memory().held < 2 * first * 5 / 4);
}
