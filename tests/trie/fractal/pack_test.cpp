#include "trie/fractal/pack.hpp"

#include <thread>

#include "tests/support/catch.hpp"
#include "tests/trie/fractal/support.hpp"
#include "trie/fractal/node.hpp"

using namespace graftd::trie;
using fractal::Ref;
using test::KeyStyle;
using test::Model;

namespace {

constexpr std::size_t pack_size = fractal::Slabs::slab_size;

Trie eager_trie(Trie::Use use = Trie::Use::live) {
    return Trie{Group{{.pack_from = 0}}, use};
}

// Three runs of the style's bytes make enough different keys to fill several packs.
std::string long_key(test::Generator& random) {
    return (random.fresh_key() + random.fresh_key() + random.fresh_key()).substr(0, max_key_size);
}

void add(Writer& writer, Model& model, const std::string& key) {
    const std::string value = std::to_string(key.size());
    writer.assign(as_key(key), as_key(value));
    model[key] = {value};
}

Model fill(Writer& writer, std::size_t count, KeyStyle style = KeyStyle::tiny_alphabet) {
    test::Generator random{style, 1};
    Model model;
    while (model.size() < count) add(writer, model, long_key(random));
    return model;
}

struct Placement {
    std::size_t linear = 0;
    std::size_t packed = 0;
    std::size_t near_parent = 0;
};

void survey(Ref node, Placement& placement) {
    fractal::for_each_child(node, [&](std::uint8_t, Ref below) {
        if (below.is_linear()) {
            ++placement.linear;
            placement.packed += below.is_packed() ? 1 : 0;
            placement.near_parent += std::abs(below.address() - node.address()) < 512 ? 1 : 0;
        }
        if (below.is_node()) survey(below, placement);
    });
}

Placement placement_of(const Trie& trie) {
    Placement placement;
    survey(trie.writer_view().root(), placement);
    return placement;
}

void check_whole(const Trie& trie, const Model& model) {
    CHECK((test::contents(trie.writer_view()) == model));
    test::Census census;
    test::check_structure(trie.writer_view(), census);
    trie.group().reclaim();
    CHECK(trie.group().memory().nodes == census.node_bytes);
    CHECK(trie.group().memory().leaves == census.leaf_bytes);
}

void pack_round(Trie& trie) {
    Hand hand;
    while (fractal::pack_slice(trie.group().heap(), trie.writer_view().root(), true, hand)) {
    }
}

}  // namespace

TEST_CASE("packing changes no answer, and its gaps stay small as keys come and go", "[fractal][pack]") {
    const auto style =
        GENERATE(KeyStyle::tiny_alphabet, KeyStyle::two_letters, KeyStyle::lopsided, KeyStyle::long_runs);
    Trie trie = eager_trie(style == KeyStyle::two_letters ? Trie::Use::staging : Trie::Use::live);
    Model model = fill(trie, 8000, style);
    const Placement placement = placement_of(trie);
    CHECK(placement.packed > placement.linear / 2);
    check_whole(trie, model);

    std::vector<std::string> keys;
    for (const auto& [key, values] : model) keys.push_back(key);
    std::ranges::shuffle(keys, std::mt19937{});
    for (const std::string& key : keys) {
        trie.erase(as_key(key));
        model.erase(key);
        if (model.size() % 2000 != 0) continue;
        check_whole(trie, model);
        CHECK(trie.group().memory().vacant < trie.group().memory().nodes / 4 + 3 * pack_size);
    }
    CHECK(trie.group().memory().in_use() == 0);
}

TEST_CASE("a round puts nodes beside their parents, and moves no leaf", "[fractal][pack]") {
    Trie trie;
    const Model model = fill(trie, 10'000);
    const Leaf* leaf = &trie.writer_view().find(as_key(model.rbegin()->first)).front();
    Placement placement = placement_of(trie);
    CHECK(placement.packed == 0);  // the trie is too small to do it unasked
    CHECK(trie.group().memory().vacant == 0);
    CHECK(placement.near_parent < placement.linear / 4);

    pack_round(trie);
    placement = placement_of(trie);
    CHECK(placement.near_parent > placement.linear * 3 / 4);
    CHECK(&trie.writer_view().find(as_key(model.rbegin()->first)).front() == leaf);
    check_whole(trie, model);
    CHECK(trie.group().memory().vacant < trie.group().memory().nodes / 50);
}

TEST_CASE("a small trie takes no pack, and one that has shrunk gives its packs up", "[fractal][pack]") {
    Trie small = eager_trie();
    fill(small, 500);
    CHECK(small.group().memory().vacant == 0);

    Trie shrunk = eager_trie();
    shrunk.append({}, {});
    fill(shrunk, 5000);
    std::size_t seen = 0;
    shrunk.collect([&](Key, const Leaf&) { return seen++ % 50 != 0; });
    pack_round(shrunk);
    shrunk.group().reclaim();
    CHECK(shrunk.group().memory().vacant == 0);
}

TEST_CASE("what an edit adds is packed when it is applied, and a view keeps its version", "[fractal][pack]") {
    Trie trie = eager_trie();
    const Model before = fill(trie, 4000, KeyStyle::two_letters);
    Edit edit{trie};
    Model after = fill(edit, 8000);
    after.insert(before.begin(), before.end());
    {
        const rcu::ReadGuard guard;
        const View old_version = trie.view(guard);
        edit.apply();
        CHECK((test::contents(old_version) == before));
    }
    const Placement placement = placement_of(trie);
    CHECK(placement.packed > placement.linear * 3 / 4);
    check_whole(trie, after);
}

TEST_CASE("a pack may be shared by the tries that a detach parts", "[fractal][pack]") {
    Trie trie = eager_trie();
    Model model = fill(trie, 8000);
    {
        auto detached = trie.detach(as_key("a"));
        REQUIRE(detached);
        pack_round(trie);
        CHECK((test::contents(detached->writer_view()) == test::below(model, "a")));
    }
    std::erase_if(model, [](const auto& entry) { return entry.first.starts_with('a'); });
    check_whole(trie, model);
}

TEST_CASE("packing that runs out of memory leaves the trie whole", "[fractal][pack]") {
    std::size_t allowed = SIZE_MAX;
    Trie trie{Group{{.may_allocate = [&](std::size_t) { return allowed-- != 0; }}}};
    Model model = fill(trie, 3000);
    const auto fail_in_turn = [&] {
        for (std::size_t failing = 0; failing < 6; ++failing) {
            allowed = failing;
            pack_round(trie);
            allowed = SIZE_MAX;
            check_whole(trie, model);
        }
    };
    fail_in_turn();
    REQUIRE(placement_of(trie).packed > 0);

    // What stays is too little for a pack, so its nodes are allocated one by one.
    for (const std::string& prefix : {std::string(1, '\0'), std::string{"b"}, std::string{"\xff"}}) {
        REQUIRE(trie.detach(as_key(prefix)));
        std::erase_if(model, [&](const auto& entry) { return entry.first.starts_with(prefix); });
    }
    REQUIRE(placement_of(trie).packed > 6);
    fail_in_turn();
}

TEST_CASE("readers miss no key while its nodes are moved", "[fractal][pack]") {
    Trie trie = eager_trie();
    const Model lasting = fill(trie, 3000);
    std::atomic<std::size_t> passes = 0;
    std::size_t missed = 0;
    {
        const std::jthread reader{[&](const std::stop_token& stop) {
            for (; !stop.stop_requested(); ++passes) {
                for (const auto& [key, values] : lasting) {
                    const rcu::ReadGuard guard;
                    missed += test::values_of(trie.view(guard).find(as_key(key))) == values ? 0 : 1;
                }
            }
        }};
        test::Generator random{KeyStyle::tiny_alphabet, 2};
        for (std::size_t round = 0; round < 5000 || passes < 5; ++round) {
            const std::string key = long_key(random) + "passing";
            trie.append(as_key(key), {});
            trie.erase(as_key(key));
        }
    }
    CHECK(missed == 0);
    check_whole(trie, lasting);
}
