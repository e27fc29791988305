#include <deque>
#include <numeric>

#include "tests/trie/htrie/heap.hpp"
#include "tests/trie/htrie/support.hpp"

using namespace graftd::trie;
using namespace graftd::trie::test;
using Catch::Matchers::StartsWith;

TEST_CASE("SipHash-2-4 gives its authors' test vectors", "[htrie][siphash]") {
    std::array<std::uint8_t, 16> counting{};
    std::iota(counting.begin(), counting.end(), 0);
    const auto of_first = [&](std::size_t size) {
        return siphash(counting, std::span{counting}.first(size));
    };

    CHECK(of_first(0) == 0x726fdb47dd0e0e31);
    CHECK(of_first(1) == 0x74f839c593dc67fd);
    CHECK(of_first(7) == 0xab0200f58b01d137);
    CHECK(of_first(8) == 0x93f5f5799a932462);
    CHECK(of_first(15) == 0xa129ca6149be45e5);
    CHECK(of_first(16) == 0x3f2acc7f57c29bdb);
}

TEST_CASE("two HTries scatter the same keys differently", "[htrie]") {
    const auto order = [] {
        auto trie = must_open<Small>(small_options());
        auto handle = trie.handle().value();
        for (Id key = 0; key < 50; ++key) REQUIRE(handle.assign(key, {key, 0}));
        std::vector<Id> keys;
        handle.for_each([&](Id key, const Small&) { keys.push_back(key); });
        return keys;
    };
    CHECK(order() != order());
}

TEMPLATE_TEST_CASE("a full HTrie refuses newcomers and does all else", "[htrie]", Small, Large) {
    auto trie = must_open<TestType>(small_options());
    auto handle = trie.handle().value();
    Id key = 0;
    while (handle.assign(key, {key, 1})) ++key;

    CHECK(key == trie.capacity());
    CHECK(handle.assign(key, {key, 1}).error() == htrie::Refusal::full);
    CHECK(handle.assign(0, {0, 2}));
    CHECK(handle.find(0)->value() == 2);
    CHECK(handle.erase(1).value() == 1);
    CHECK(handle.assign(key, {key, 1}));
    CHECK(handle.erase_if([](Id, const TestType&) { return true; }) == trie.capacity());
    CHECK(must_pass_audit(trie).buckets == 0);
}

TEMPLATE_TEST_CASE("endless churn leaves the capacity whole", "[htrie]", Small, Large) {
    auto trie = must_open<TestType>(small_options());
    auto handle = trie.handle().value();
    Id key = 0;
    for (std::uint32_t round = 0; round < 12; ++round) {
        for (; handle.assign(key, {key, round}); ++key) {
        }
        REQUIRE(must_pass_audit(trie).entries == trie.capacity());
        handle.erase_if(
            [&](Id old, const TestType& record) { return record.value() < round || old % 8 != 0; });
    }
}

TEST_CASE("a piecewise sweep comes round to every entry", "[htrie]") {
    auto trie = must_open<Small>(small_options());
    auto handle = trie.handle().value();
    for (Id key = 0; key < 500; ++key) REQUIRE(handle.assign(key, {key, 0}));
    const auto all = [](Id, const Small&) { return true; };

    htrie::Sweep sweep{0x9e37'79b9'7f4a'7c15};
    CHECK(handle.erase_if(sweep, 2, all) < 50);
    handle.erase_if(sweep, trie.capacity(), all);
    CHECK(trie.size() == 0);
}

TEST_CASE("a large record keeps its address while its bucket bursts", "[htrie]") {
    auto trie = must_open<Large>(small_options());
    auto handle = trie.handle().value();
    const auto address = [&] {
        const Large* found = nullptr;
        REQUIRE(handle.visit(0, [&](const Large& record) { found = &record; }));
        return found;
    };
    REQUIRE(handle.assign(0, {0, 7}));
    const Large* first = address();
    for (Id key = 1; handle.assign(key, {key, 0}); ++key) {
    }
    CHECK(must_pass_audit(trie).nodes > 0);
    CHECK(address() == first);
}

TEST_CASE("a stalled reader keeps its record and holds up no writer", "[htrie]") {
    auto trie = must_open<Large>(small_options());
    auto reader = trie.handle().value();
    auto writer = trie.handle().value();
    REQUIRE(writer.assign(1, {1, 0}));

    const bool found = reader.visit(1, [&](const Large& record) {
        for (std::uint32_t value = 1; value <= 2000; ++value) {
            REQUIRE((writer.assign(1, {1, value}) && record.is_whole(1) && record.value() == 0));
        }
    });
    CHECK(found);
    must_pass_audit(trie);
}

TEMPLATE_TEST_CASE("a verdict on a record that has since changed is not acted on", "[htrie]", Small, Large) {
    auto trie = must_open<TestType>(small_options());
    auto slow = trie.handle().value();
    auto quick = trie.handle().value();
    REQUIRE(quick.assign(1, {1, 0}));
    // Enough changes that a block freed too early would come back under the same link.
    const auto overtake = [&, changes = GENERATE(range(1U, 40U))](const TestType& record) {
        for (unsigned i = 0; i < changes && record.value() == 0; ++i) REQUIRE(quick.assign(1, {1, 10}));
    };

    CHECK(slow.update(1, [&](const std::optional<TestType>& record) {
        overtake(*record);
        return TestType{1, record->value() + 1};
    }));
    CHECK(slow.find(1)->value() == 11);

    REQUIRE(quick.assign(1, {1, 0}));
    CHECK(slow.erase_if([&](Id, const TestType& record) {
        overtake(record);
        return record.value() == 0;
    }) == 0);
    must_pass_audit(trie);
}

TEST_CASE("handles run out at 256 and come back", "[htrie]") {
    auto trie = must_open<Large>({});
    std::deque<HTrie<Id, Large>::Handle> handles;
    while (auto handle = trie.handle()) handles.push_back(std::move(*handle));
    CHECK(handles.size() == 256);
    handles.pop_front();
    CHECK(trie.handle().has_value());
}

TEMPLATE_TEST_CASE("blocks in idle handles' hands do not lower the capacity", "[htrie]", Small, Large) {
    auto trie = must_open<TestType>(small_options(siphash, 32));
    std::deque<typename HTrie<Id, TestType>::Handle> handles;
    while (auto handle = trie.handle()) {
        for (Id key = 0; key < 100; ++key) REQUIRE(handle->assign(key, {key, 0}));
        handle->erase_if([](Id, const TestType&) { return true; });
        handles.push_back(std::move(*handle));
    }
    for (Id key = 0; handles[0].assign(key, {key, 0}); ++key) {
    }
    CHECK(must_pass_audit(trie).entries == trie.capacity());
}

TEST_CASE("impossible options are refused with their cause", "[htrie]") {
    using Trie = HTrie<Id, Small>;
    CHECK_THAT(Trie::open({.memory = 4096}).error(), StartsWith("an HTrie with 256 handles needs at least"));
    CHECK_THAT(Trie::open({.memory = ~0ULL}).error(), StartsWith("an HTrie has at most"));
    CHECK(Trie::open({.handles = GENERATE(0U, 257U)}).error() == "an HTrie has from 1 to 256 handles");
}

TEMPLATE_TEST_CASE("an HTrie needs the heap only to open and to make handles", "[htrie]", Small, Large) {
    std::optional<HTrie<Id, TestType>> trie;
    const auto no_leak = [](std::ptrdiff_t leaked) { REQUIRE(leaked == 0); };
    const htrie::Options options = small_options(siphash, 1);
    CHECK(fail_each_allocation([&] { trie = HTrie<Id, TestType>::open(options).value(); }, no_leak) > 0);

    std::optional<typename HTrie<Id, TestType>::Handle> handle;
    CHECK(fail_each_allocation([&] { handle = trie->handle(); }, [&](auto) { must_pass_audit(*trie); }) > 0);
    REQUIRE(handle.has_value());

    std::size_t erased = 0;
    {
        const HeapLimit none{0};
        for (Id key = 0; handle->assign(key, {key, 0}) && handle->find(key); ++key) {
        }
        erased = handle->erase_if([](Id, const TestType&) { return true; });
    }
    CHECK(erased == trie->capacity());
}
