#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "tests/support/catch.hpp"
#include "trie/assoc/assoc_array.hpp"
#include "trie/fractal/trie.hpp"

using namespace graftd::trie;

namespace {

using Use = std::function<void()>;

bool aborts(const Use& use) {
    const pid_t child = fork();
    if (child == 0) {
        std::signal(SIGABRT, SIG_DFL);
        close(STDERR_FILENO);
        use();
        _exit(0);
    }
    int status = 0;
    REQUIRE(waitpid(child, &status, 0) == child);
    return WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT;
}

// A staging trie starts no reclaiming thread, which a forked child would lack.
Trie sample() {
    Trie trie = Trie::staging(Group{});
    for (const std::string_view key : {"a", "ab", "ab", "b"}) trie.append(as_key(key), as_key("v"));
    return trie;
}

void add_uses(std::vector<Use>& uses, Chain chain) {
    uses.emplace_back([=] { std::ignore = chain.size(); });
    if (chain) uses.emplace_back([leaf = chain.begin()] { std::ignore = leaf->size(); });
}

// Each lookup in the view, and a use of each view and chain that it can give.
std::vector<Use> uses_of(View view) {
    const Key key = as_key("ab");
    std::vector<Use> uses{
        [=] { std::ignore = view.find(key); },
        [=] { view.find({}, {}); },
        [=] { std::ignore = view.below(key); },
        [=] { std::ignore = view.longest_prefix(key); },
        [=] { std::ignore = view.longest_match(key); },
        [=] { view.for_each_prefix(key, [](std::size_t, Chain) {}); },
        [=] { std::ignore = view.begin(); },
    };
    for (const Key asked : {as_key("a"), key, as_key("absent"), as_key("z")}) {
        uses.emplace_back([below = view.below(asked)] { std::ignore = below.find({}); });
        add_uses(uses, view.find(asked));
        add_uses(uses, view.longest_prefix(asked).chain);
        Chain batched;
        view.find({&asked, 1}, {&batched, 1});
        add_uses(uses, batched);
    }
    view.for_each_prefix(key, [&](std::size_t, Chain chain) { add_uses(uses, chain); });
    add_uses(uses, view.begin().chain());
    return uses;
}

// What `make` gives under a guard works there, in a nested guard too, and aborts afterwards.
void check_bound_to_section(const std::function<std::vector<Use>(const rcu::ReadGuard&)>& make) {
    std::vector<Use> uses;
    {
        const rcu::ReadGuard guard;
        uses = make(guard);
        const rcu::ReadGuard nested;
        for (const Use& use : uses) use();
    }
    for (std::size_t i = 0; i < uses.size(); ++i) {
        CAPTURE(i);
        CHECK(aborts(uses[i]));
        const rcu::ReadGuard later;
        CHECK(aborts(uses[i]));
    }
}

}  // namespace

TEST_CASE("a view and all that comes from it abort outside their section", "[stamp]") {
    const Trie trie = sample();
    check_bound_to_section([&](const rcu::ReadGuard& guard) { return uses_of(trie.view(guard)); });
}

TEST_CASE("a cursor that follows a trie gives chains of the present section", "[stamp]") {
    const Trie trie = sample();
    Cursor cursor{trie, PathMode::uncached};
    for (int section = 0; section < 2; ++section) {
        check_bound_to_section([&](const rcu::ReadGuard&) {
            REQUIRE((section == 0 ? cursor.first() : cursor.next()));
            return std::vector<Use>{[&] { std::ignore = cursor.chain().front(); }};
        });
    }
}

TEST_CASE("a view of an associative array aborts outside its section", "[stamp]") {
    struct Item {
        std::string key;
    };
    const AssocArray<Item> array;
    check_bound_to_section([&](const rcu::ReadGuard& guard) {
        const auto view = array.view(guard);
        return std::vector<Use>{[=] { std::ignore = view.size(); }, [=] { std::ignore = view.find({}); },
                                [=] { std::ignore = view.share({}); },
                                [=] { view.for_each([](const Item&) {}); }};
    });
}

TEST_CASE("one thread's first section is not another's", "[stamp]") {
    const Trie trie = sample();
    const auto in_first_section = [](const auto& work) {
        std::jthread{[&] { work(rcu::ReadGuard{}); }}.join();
    };
    CHECK(aborts([&] {
        View view;
        in_first_section([&](const rcu::ReadGuard& guard) { view = trie.view(guard); });
        in_first_section([&](const rcu::ReadGuard&) { std::ignore = view.find({}); });
    }));
}

TEST_CASE("the writer's view belongs to no section, even if it is taken in one", "[stamp]") {
    const Trie trie = sample();
    std::vector<Use> uses;
    {
        const rcu::ReadGuard guard;
        uses = uses_of(trie.writer_view());
    }
    CHECK_FALSE(aborts([&] {
        for (const Use& use : uses) use();
        const rcu::ReadGuard later;
        for (const Use& use : uses) use();
    }));
}
