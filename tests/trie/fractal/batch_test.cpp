#include "trie/fractal/batch.hpp"

#include "tests/support/catch.hpp"
#include "tests/trie/fractal/support.hpp"

namespace graftd::trie::test {
namespace {

struct Filled {
    Batch batch;
    Model model;

    Filled(Generator& random, std::size_t count) {
        while (batch.size() < count) add(random.key(model), random.value());
    }
    void add(const std::string& key, const std::string& value) {
        batch.add(as_key(key), as_key(value));
        model[key].push_back(value);
    }
};

Census check_built(const Trie& trie, const Model& model) {
    CHECK((contents(trie.writer_view()) == model));
    Census census;
    check_structure(trie.writer_view(), census);
    CHECK(trie.group().memory().nodes == census.node_bytes);
    CHECK(trie.group().memory().leaves == census.leaf_bytes);
    return census;
}

constexpr std::array every_style{KeyStyle::tiny_alphabet, KeyStyle::two_letters, KeyStyle::any_byte,
                                 KeyStyle::lopsided, KeyStyle::long_runs};

TEST_CASE("a batch becomes the trie that appending its values would, and that trie can be changed") {
    const KeyStyle style = GENERATE(from_range(every_style));
    const std::size_t count = GENERATE(0U, 1U, 2U, 30U, 3000U);
    Generator random{style, 1};
    auto [batch, model] = Filled{random, count};
    Trie trie = std::move(batch).build(Group{{.pack_from = 0}});
    check_built(trie, model);

    for (int step = 0; step < 200; ++step) {
        const std::string key = random.key(model);
        check_lookups(trie.writer_view(), model, key);
        if (step % 2 == 0) {
            trie.append(as_key(key), as_key("new"));
            model[key].emplace_back("new");
        } else {
            CHECK(trie.erase(as_key(key)) == (model.erase(key) > 0));
        }
    }
    check_built(trie, model);
}

TEST_CASE("a batch shows its keys as they came, and sorted") {
    Batch batch;
    for (const char* key : {"", "a", "a", "ab"}) batch.add(as_key(key), as_key("1"));
    CHECK(batch.ends_before(as_key("b")));
    CHECK_FALSE(batch.ends_before(as_key("ab")));
    for (const char* value : {"x", "1"}) batch.add(as_key("a"), as_key(value));
    Values keys;
    batch.for_each_key([&](Key key) { keys.emplace_back(as_text(key)); });
    CHECK(keys == Values{"", "a", "a", "ab", "a", "a"});

    Values sorted;
    batch.for_each_sorted(
        [&](Key key, Key value) { sorted.emplace_back(as_text(key)).append(as_text(value)); });
    CHECK(sorted == Values{"1", "a1", "a1", "ax", "a1", "ab1"});
}

TEST_CASE("a large batch has hubs and packs, and its longest key bounds a graft") {
    Generator random{KeyStyle::two_letters, 1};
    Filled filled{random, 0};
    for (int number = 0; number < 20'000; ++number) filled.add(std::to_string(number * 7919 % 100'000), "v");
    filled.add(std::string(max_key_size, 'z'), "v");
    Trie trie = std::move(filled.batch).build(Group{{.pack_from = 0}});
    CHECK(check_built(trie, filled.model).kinds[fractal::Kind::pigeon] > 10);
    CHECK(trie.group().memory().vacant > 0);
    CHECK(Trie{trie.group()}.graft(as_key("p"), trie).error() == GraftError::key_too_long);
}

TEST_CASE("a batch past a limit is refused, and one that runs out of memory leaves none behind") {
    Batch batch;
    CHECK_THROWS_AS(batch.add(as_key(std::string(max_key_size + 1, 'k')), {}), std::length_error);
    batch.add(as_key("abc"), {});
    CHECK_THROWS_AS(std::move(batch).build(Group{{.key_size = 4}}), std::length_error);

    const KeyStyle style = GENERATE(from_range(every_style));
    for (std::size_t allowed = 0;; ++allowed) {
        Generator random{style, 2};
        Filled filled{random, 30};
        std::size_t asked = 0;
        const Group group{{.may_allocate = [&](std::size_t) { return asked++ < allowed; }}};
        try {
            check_built(std::move(filled.batch).build(group), filled.model);
            break;
        } catch (const std::bad_alloc&) {
            REQUIRE(group.memory().in_use() == 0);
        }
    }
}

}  // namespace
}  // namespace graftd::trie::test
