#include <atomic>
#include <latch>
#include <thread>

#include "tests/trie/assoc/support.hpp"

using namespace graftd::trie;
using namespace graftd::trie::test;

namespace {

constexpr std::size_t word = assoc::IndexKey::word_nibbles;

void insert_numbered(Array& array, unsigned count, unsigned value = 0) {
    auto edit = array.edit();
    for (unsigned number = 0; number < count; ++number) edit.insert(make_item(std::to_string(number), value));
    edit.apply();
}

// A key of 24 bytes that has `byte` at `position` and zeroes elsewhere.
std::string lone_byte(std::size_t position, unsigned byte) {
    std::string key(24, '\0');
    key[position] = static_cast<char>(byte);
    return key;
}

}  // namespace

TEST_CASE("sixteen objects share a node, and a seventeenth splits it", "[assoc]") {
    Array array{GENERATE(&masked_hash<~0ULL>, &masked_hash<1>)};
    insert_numbered(array, 16);
    CHECK(must_pass_audit(array.writer_view()).nodes == 1);
    insert_numbered(array, 17);
    CHECK(must_pass_audit(array.writer_view()).nodes == 2);

    auto edit = array.edit();
    CHECK(edit.erase(as_key("3")));
    CHECK(must_pass_audit(edit.view()).nodes == 1);
}

TEST_CASE("sixteen clustered leaves move down together for a stranger", "[assoc]") {
    Array array{masked_hash<0>};
    auto edit = array.edit();
    for (unsigned byte = 0; byte < 16; ++byte) edit.insert(make_item(lone_byte(20, byte)));
    edit.insert(make_item("a stranger"));

    const assoc::Census census = must_pass_audit(edit.view());
    CHECK(census.nodes == 2);
    CHECK(census.root_shortcut == word);
}

TEST_CASE("a shortcut at the root forks at any nibble, and heals", "[assoc]") {
    const std::size_t cluster_at = GENERATE(0U, 7U, 8U, 16U);
    const std::size_t full_length = 2 * word + 2 * cluster_at;
    Array array{masked_hash<0>};
    auto edit = array.edit();
    for (unsigned byte = 1; byte <= 40; ++byte) edit.insert(make_item(lone_byte(cluster_at, byte)));
    REQUIRE(must_pass_audit(edit.view()).root_shortcut == full_length);

    for (std::size_t nibble = 0; nibble < 2 * cluster_at; ++nibble) {
        const std::string stray = lone_byte(nibble / 2, nibble % 2 == 0 ? 0x01 : 0x10);
        CHECK(edit.view().find(as_key(stray)) == nullptr);
        edit.insert(make_item(stray));
        CHECK(must_pass_audit(edit.view()).root_shortcut == 2 * word + nibble);

        if (nibble % 3 == 0) {
            CHECK(edit.gc([&](const Item& item) { return item.key != stray; }) == 1);
        } else {
            CHECK(edit.erase(as_key(stray)));
        }
        CHECK(must_pass_audit(edit.view()).root_shortcut == full_length);
    }
}

TEST_CASE("gc asks once about each object, and packs what is left", "[assoc]") {
    Array array{GENERATE(&masked_hash<~0ULL>, &masked_hash<0>)};
    insert_numbered(array, 500);
    auto edit = array.edit();
    unsigned asked = 0;
    CHECK(edit.gc([&](const Item&) { return ++asked % 50 == 0; }) == 490);
    CHECK(asked == 500);
    CHECK(must_pass_audit(edit.view()).nodes == 1);
    CHECK(must_pass_audit(edit.view()).shortcuts == 0);
    CHECK(edit.gc([](const Item&) { return false; }) == 10);
    CHECK(edit.gc([](const Item&) { return false; }) == 0);
}

TEST_CASE("an object lives until the last array and the last reader let go", "[assoc]") {
    Array first;
    Array second;
    insert_numbered(first, 1, 7);
    const std::weak_ptr<const Item> watch = first.writer_view().share(as_key("0"));
    auto copy = second.edit();
    copy.insert(watch.lock());
    copy.apply();

    insert_numbered(first, 1, 8);
    rcu::barrier();
    {
        const rcu::ReadGuard guard;
        const Item* item = second.view(guard).find(as_key("0"));
        std::jthread{[&] { insert_numbered(second, 1, 9); }}.join();
        REQUIRE(!watch.expired());
        CHECK(item->value == 7);
    }
    rcu::barrier();
    CHECK(watch.expired());
}

TEST_CASE("an edit that is abandoned leaves no trace", "[assoc]") {
    Array array;
    insert_numbered(array, 20);
    const auto reload = [&] {
        auto edit = array.edit();
        edit.clear();
        edit.insert(make_item(std::string(assoc::max_key_size, 'x')));
        edit.insert(make_item(std::string(assoc::max_key_size + 1, 'x')));
        edit.apply();
    };
    CHECK_THROWS_AS(reload(), std::length_error);
    CHECK(array.edit().view().size() == 20);
}

TEST_CASE("a walk stops when its visitor says so", "[assoc]") {
    Array array;
    insert_numbered(array, 100);
    unsigned shown = 0;
    array.writer_view().for_each([&](const Item&) { return ++shown < 40; });
    CHECK(shown == 40);
}

TEST_CASE("readers see each edit whole, and miss nothing, while nodes split and collapse",
          "[assoc][stress]") {
    constexpr unsigned lasting = 12;
    Array array{GENERATE(&masked_hash<~0ULL>, &masked_hash<0x100>)};
    insert_numbered(array, lasting);
    std::atomic<unsigned> faults = 0;
    std::latch reading{2};

    // Every edit renumbers all that it keeps, so one view holds one value.
    const auto read = [&](const std::stop_token& stop) {
        const rcu::ThreadRegistration registration;
        reading.count_down();
        do {
            const rcu::ReadGuard guard;
            const Array::View view = array.view(guard);
            const Item* first = view.find(as_key("0"));
            std::size_t shown = 0;
            view.for_each([&](const Item& item) {
                ++shown;
                if (first == nullptr || item.value != first->value) ++faults;
                if (view.find(as_key(item.key)) != &item) ++faults;
            });
            if (shown < lasting || shown != view.size()) ++faults;
        } while (!stop.stop_requested());
    };
    {
        const std::array<std::jthread, 2> readers{std::jthread{read}, std::jthread{read}};
        reading.wait();
        for (unsigned version = 1; version <= 200; ++version) {
            auto edit = array.edit();
            for (unsigned number = 0; number < lasting + version * 7 % 40; ++number) {
                edit.insert(make_item(std::to_string(number), version));
            }
            edit.gc([&](const Item& item) { return item.value == version; });
            edit.apply();
        }
    }
    CHECK(faults == 0);
    rcu::barrier();
}

TEST_CASE("a second edit is refused while one is open", "[assoc]") {
    Array array;
    auto first = array.edit();
    first.insert(make_item("kept"));
    CHECK_THROWS_AS(array.edit(), std::logic_error);
    first.apply();
    CHECK(array.edit().view().find(as_key("kept")) != nullptr);
}
