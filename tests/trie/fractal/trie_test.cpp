#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "tests/support/catch.hpp"
#include "tests/trie/fractal/support.hpp"
#include "trie/fractal/map.hpp"

using namespace graftd::trie;
using test::contents;
using test::Model;

namespace {

void add(Writer& writer, std::initializer_list<std::string_view> keys) {
    for (const std::string_view key : keys) writer.append(as_key(key), as_key("v"));
}

template <typename Result>
std::optional<GraftError> refusal(const Result& result) {
    return result ? std::nullopt : std::optional{result.error()};
}

}  // namespace

TEST_CASE("keys, values and chains at their limits are stored, and past them refused", "[fractal]") {
    Trie trie;
    const std::string longest(max_key_size, 'k');
    const std::string largest(max_value_size, 'v');
    trie.append(as_key(longest), as_key(largest));
    std::vector<Value> values(max_chain_length);
    trie.assign({}, values);

    CHECK_THROWS_AS(trie.append(as_key(longest + 'k'), {}), std::length_error);
    CHECK_THROWS_AS(trie.append(as_key("k"), as_key(largest + 'v')), std::length_error);
    CHECK_THROWS_AS(trie.append({}, {}), std::length_error);
    CHECK_FALSE(trie.erase(as_key(longest + 'k')));

    const View view = trie.writer_view();
    CHECK((as_text(view.find(as_key(longest)).front().value()) == largest));
    CHECK(view.find({}).size() == max_chain_length);
    CHECK(view.longest_match(as_key(longest + longest)) == max_key_size);
    Cursor cursor{view};
    REQUIRE(cursor.seek(Relation::less, as_key(longest + longest)));
    CHECK(cursor.key().size() == max_key_size);
}

TEST_CASE("a trie may be as deep as its longest key", "[fractal]") {
    Trie trie;
    const std::string longest(max_key_size, 'k');
    for (std::size_t size = 0; size <= max_key_size; ++size) trie.append(as_key(longest).first(size), {});
    Edit edit{trie};
    edit.assign(as_key(longest), as_key("new"));
    edit.apply();
    const Model stored = contents(trie.writer_view());
    CHECK(stored.size() == max_key_size + 1);
    CHECK(stored.at(longest) == test::Values{"new"});
}

TEST_CASE("a value is filled before it can be seen, and a fill that throws changes nothing", "[fractal]") {
    Trie trie;
    add(trie, {"a"});
    const std::size_t before = trie.group().memory().live();
    const auto failing = [](std::span<std::uint8_t>) { throw std::domain_error{"no"}; };
    CHECK_THROWS_AS(trie.assign(as_key("a"), Value{3, failing}), std::domain_error);
    CHECK(trie.group().memory().live() == before);

    const auto fill = [&](std::span<std::uint8_t> value) {
        CHECK(trie.writer_view().find(as_key("b")).empty());
        std::ranges::fill(value, 'x');
    };
    trie.append(as_key("b"), Value{3, fill});
    CHECK(contents(trie.writer_view()) == Model{{"a", {"v"}}, {"b", {"xxx"}}});
}

TEST_CASE("a leaf of another key is neither replaced nor erased", "[fractal]") {
    Trie trie;
    add(trie, {"a"});
    const Leaf& other = trie.append(as_key("b"), as_key("v"));
    CHECK(trie.replace(as_key("a"), other, as_key("new")) == nullptr);
    CHECK_FALSE(trie.erase(as_key("a"), other));
    CHECK(contents(trie.writer_view()) == Model{{"a", {"v"}}, {"b", {"v"}}});
}

TEST_CASE("a batch of any size finds what single lookups do", "[fractal]") {
    test::Generator random{test::KeyStyle::two_letters, 1};
    Trie trie;
    std::vector<std::string> texts;
    for (int i = 0; i < 3000; ++i) {
        texts.push_back(random.fresh_key());
        if (i % 2 == 0) trie.append(as_key(texts.back()), as_key(texts.back()));
    }
    std::vector<Key> keys;
    std::ranges::transform(texts, std::back_inserter(keys), as_key);
    keys.resize(GENERATE(0U, 1U, 64U, 65U, 3000U));
    std::vector<Chain> found(keys.size());
    const View view = trie.writer_view();
    view.find(keys, found);
    CHECK(std::ranges::equal(found, keys, {}, test::values_of,
                             [&](Key key) { return test::values_of(view.find(key)); }));

    View{}.find(keys, found);
    CHECK(std::ranges::all_of(found, &Chain::empty));
}

TEST_CASE("a group with a fixed key size moves sub-tries only at the root", "[fractal]") {
    const Group group{{.key_size = 2}};
    Trie trie{group};
    Trie staged = Trie::staging(group);
    add(staged, {"ab", "ac"});
    CHECK_THROWS_AS(add(staged, {"a"}), std::length_error);
    CHECK_THROWS_AS(add(staged, {"abc"}), std::length_error);
    CHECK(refusal(trie.graft(as_key("a"), staged)) == GraftError::fixed_key_size);
    CHECK(refusal(trie.graft_swap(as_key("a"), staged)) == GraftError::fixed_key_size);
    CHECK(refusal(trie.detach(as_key("a"))) == GraftError::fixed_key_size);
    REQUIRE(trie.graft({}, staged));
    CHECK(staged.empty());
    CHECK(contents(trie.detach({})->writer_view()).size() == 2);
    CHECK_THROWS_AS(Group{{.key_size = max_key_size + 1}}, std::length_error);
}

TEST_CASE("a graft needs another trie of the same group", "[fractal]") {
    Trie trie;
    Trie stranger;
    add(stranger, {"a"});
    CHECK(refusal(trie.graft(as_key("p"), stranger)) == GraftError::other_group);
    CHECK(refusal(stranger.graft_swap(as_key("p"), stranger)) == GraftError::same_trie);
}

TEST_CASE("moving a sub-trie allocates as little for many keys as for few", "[fractal]") {
    const auto allocations_to_move = [](int keys) {
        std::size_t allocations = 0;
        const Group group{{.may_allocate = [&](std::size_t) { return ++allocations > 0; }}};
        Trie trie{group};
        Trie staged = Trie::staging(group);
        add(trie, {"zone.old", "other"});
        for (int i = 0; i < keys; ++i) add(staged, {std::to_string(i)});
        allocations = 0;
        REQUIRE(trie.graft_swap(as_key("zone."), staged));
        REQUIRE(trie.detach(as_key("zone.")));
        return allocations;
    };
    CHECK(allocations_to_move(1000) == allocations_to_move(30'000));
}

TEST_CASE("an edit copies only the path to its change", "[fractal]") {
    Trie trie;
    for (int i = 0; i < 30'000; ++i) add(trie, {std::to_string(i)});
    const std::size_t before = trie.group().memory().live();
    Edit edit{trie};
    for (int i = 0; i < 100; ++i) edit.assign(as_key("12345"), as_key("new"));
    constexpr std::size_t largest_node = 2048;
    CHECK(trie.group().memory().live() - before < 5 * largest_node);
    edit.cancel();
    CHECK(trie.group().memory().live() == before);
}

TEST_CASE("an open edit has its trie to itself", "[fractal]") {
    Trie trie;
    Trie staged = Trie::staging(trie.group());
    Edit first{trie};
    add(first, {"a"});
    CHECK_THROWS_AS(add(trie, {"b"}), std::logic_error);
    CHECK_THROWS_AS(trie.erase(as_key("a")), std::logic_error);
    CHECK_THROWS_AS(refusal(trie.graft({}, staged)), std::logic_error);
    CHECK_THROWS_AS(refusal(staged.graft({}, trie)), std::logic_error);
    CHECK_THROWS_AS(Edit{trie}, std::logic_error);

    Edit moved{std::move(first)};
    moved.apply();
    CHECK_THROWS_AS(add(moved, {"c"}), std::logic_error);
    add(trie, {"b"});
    CHECK(contents(trie.writer_view()) == Model{{"a", {"v"}}, {"b", {"v"}}});
}

TEST_CASE("publishing shows an edit, and leaves the rest to whatever ends it", "[fractal][edit]") {
    enum class Ending { apply, cancel, destroy, move_and_destroy };
    const auto ending = GENERATE(Ending::apply, Ending::cancel, Ending::destroy, Ending::move_and_destroy);
    Trie trie{Group{{.pack_from = 0}}, GENERATE(Trie::Use::live, Trie::Use::staging)};
    add(trie, {"gone", "kept"});
    trie.group().reclaim();
    Model model{{"kept", {"v"}}};
    std::optional<Edit> edit{std::in_place, trie};
    edit->erase(as_key("gone"));
    for (int i = 0; i < 8000; ++i) {
        add(*edit, {std::to_string(i)});
        model[std::to_string(i)] = {"v"};
    }

    const GroupMemory before = trie.group().memory();
    std::jthread{[&] { edit->publish(); }}.join();
    edit->publish();
    {
        const rcu::ReadGuard guard;
        CHECK((contents(trie.view(guard)) == model));
    }
    const GroupMemory published = trie.group().memory();
    CHECK(published.nodes == before.nodes);
    CHECK(published.leaves == before.leaves);
    CHECK(published.retired + published.vacant == 0);
    CHECK_THROWS_AS(add(*edit, {"late"}), std::logic_error);
    CHECK_THROWS_AS(edit->erase(as_key("kept")), std::logic_error);
    CHECK_THROWS_AS(add(trie, {"early"}), std::logic_error);

    switch (ending) {
        case Ending::apply: edit->apply(); break;
        case Ending::cancel: edit->cancel(); break;
        case Ending::destroy: edit.reset(); break;
        case Ending::move_and_destroy: Edit{std::move(*edit)}; break;
    }
    trie.group().reclaim();
    CHECK((contents(trie.writer_view()) == model));
    test::Census census;
    test::check_structure(trie.writer_view(), census);
    CHECK(trie.group().memory().nodes == census.node_bytes);
    CHECK(trie.group().memory().leaves == census.leaf_bytes);
    CHECK(trie.group().memory().vacant > 0);  // it has been packed
    CHECK_NOTHROW(add(trie, {"next"}));
}

TEST_CASE("collection goes on from its hand, whatever changed in between", "[fractal]") {
    Trie trie;
    add(trie, {"a", "b", "b", "c", "d", "e"});
    std::string seen;
    const auto unwanted = [&](Key key, const Leaf&) {
        seen += as_text(key);
        return as_text(key) != "a";
    };
    Hand hand;
    const Collected first = trie.collect(hand, 2, unwanted);
    CHECK((first.keys_seen == 2 && first.leaves_erased == 2 && !first.finished));
    trie.erase(as_key("c"));
    CHECK(trie.collect(hand, 10, unwanted).finished);
    CHECK(seen == "abbde");
    CHECK(hand.empty());
    CHECK(contents(trie.writer_view()) == Model{{"a", {"v"}}});
}

TEST_CASE("a cursor without a path goes on from its key under a new guard", "[fractal][cursor]") {
    const PathMode mode = GENERATE(PathMode::cached, PathMode::uncached);
    Trie trie;
    add(trie, {"aa", "ab", "b", "c"});
    Cursor cursor{trie, mode};
    {
        const rcu::ReadGuard guard;
        REQUIRE(cursor.first());
    }
    trie.erase(as_key("aa"));
    trie.erase(as_key("ab"));
    add(trie, {"az"});
    trie.group().reclaim();
    if (mode == PathMode::cached) cursor.invalidate_path();
    const rcu::ReadGuard guard;
    REQUIRE(cursor.next());
    CHECK(as_text(cursor.key()) == "az");
    cursor.invalidate_path(trie.view(guard));
    REQUIRE(cursor.next());
    CHECK(as_text(cursor.key()) == "b");
}

TEST_CASE("stepping along a path from an earlier guard aborts", "[fractal][cursor]") {
    Trie trie = Trie::staging(Group{});
    add(trie, {"a", "b"});
    Cursor cursor{trie};
    {
        const rcu::ReadGuard guard;
        REQUIRE(cursor.first());
    }
    const pid_t child = fork();
    if (child == 0) {
        std::signal(SIGABRT, SIG_DFL);
        close(STDERR_FILENO);
        const rcu::ReadGuard guard;
        cursor.next();
        _exit(0);
    }
    int status = 0;
    REQUIRE(waitpid(child, &status, 0) == child);
    CHECK((WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT));
}

TEST_CASE("a reader inside a detached sub-trie passes over keys that have grown too long",
          "[fractal][cursor]") {
    Trie trie;
    add(trie, {"prefix.a", "prefix.c"});
    const rcu::ReadGuard guard;
    Cursor cursor{trie.view(guard)};
    REQUIRE(cursor.first());
    Trie detached = trie.detach(as_key("prefix.")).value();
    add(detached, {"a" + std::string(max_key_size - 1, 'z')});
    while (cursor.next()) CHECK(cursor.key().size() <= max_key_size);
    CHECK(trie.empty());
}

TEST_CASE("a typed map hands back what it was given", "[fractal][map]") {
    Map<double> map;
    CHECK(map.insert("a", 1));
    CHECK_FALSE(map.insert(std::string{"a"}, 2));
    const double& second = map.append("a", 2);
    const double& third = map.append(std::array<std::uint8_t, 1>{'a'}, 3);
    CHECK(map.replace("a", second, 4));
    CHECK(map.erase("a", third));
    CHECK(std::ranges::equal(map.writer_view().find_all("a"), std::array{1.0, 4.0}));

    Map<double> staged = map.staging();
    staged.assign("x", 5);
    REQUIRE(map.graft("b.", staged));
    CHECK(*map.writer_view().longest_prefix("b.xyz").value == 5);
    CHECK(map.writer_view().find("b.") == nullptr);
    CHECK(map.collect([](Key, double value) { return value < 2; }) == 1);
    CHECK(*map.detach("b.")->writer_view().find("x") == 5);
    CHECK(map.erase("a"));
    CHECK(map.writer_view().empty());
}
