// Readers against writers. These check what the readers see; the sanitizers check how they come to see it.
#include <mutex>
#include <thread>

#include "tests/support/catch.hpp"
#include "tests/trie/fractal/support.hpp"

using namespace graftd::trie;
using test::expect;
using test::Generator;
using test::KeyStyle;

namespace {

// A low limit makes the writer reuse memory soon after each grace period.
Group eager_group() {
    return Group{{.retired_limit = 64 << 10}};
}

// Calls `write` until both it and the readers have had their rounds. Fails if a reader throws.
template <typename Read, typename Write>
void race(std::size_t min_writes, const Read& read, const Write& write) {
    constexpr std::size_t min_reads = 400;
    std::atomic<std::size_t> reads = 0;
    std::mutex mutex;
    std::string complaint;
    const auto reader = [&](const std::stop_token& stop, std::uint32_t seed) {
        const rcu::ThreadRegistration registration;
        std::mt19937 random{seed};
        while (!stop.stop_requested()) {
            try {
                const rcu::ReadGuard guard;
                read(guard, random);
            } catch (const std::runtime_error& error) {
                const std::scoped_lock lock{mutex};
                complaint = error.what();
            }
            // Relaxed, or it would order the threads and hide races from ThreadSanitizer.
            reads.fetch_add(1, std::memory_order_relaxed);
        }
    };
    {
        const std::jthread first{reader, 1};
        const std::jthread second{reader, 2};
        for (std::size_t round = 0; round < min_writes || reads.load(std::memory_order_relaxed) < min_reads;
             ++round) {
            write(round);
        }
    }
    INFO(complaint);
    CHECK(complaint.empty());
}

void expect_own_values(std::string_view key, Chain chain) {
    for (const Leaf& leaf : chain) expect(as_text(leaf.value()) == key, "a value is whole and its key's own");
}

// Every version has its own number as the value of each of its keys, and a key that names it.
constexpr int keys_per_version = 20;

void write_version(Writer& writer, const std::string& prefix, std::size_t version) {
    const std::string number = std::to_string(version);
    for (int i = 0; i < keys_per_version; ++i) {
        writer.assign(as_key(prefix + "host" + std::to_string(i)), as_key(number));
    }
    writer.erase(as_key(prefix + "only" + std::to_string(version - 1)));
    writer.append(as_key(prefix + "only" + number), as_key(number));
}

void expect_one_version(View zone) {
    const Chain first = zone.find(as_key("host0"));
    expect(!first.empty(), "a zone is never empty");
    const std::string number{as_text(first.front().value())};
    expect(!zone.find(as_key("only" + number)).empty(), "a version is whole");
    int keys = 0;
    for (const auto& [key, chain] : zone) {
        expect(as_text(chain.front().value()) == number, "a view sees one version");
        ++keys;
    }
    expect(keys == keys_per_version + 1, "a version has all its keys");
}

}  // namespace

TEST_CASE("readers find every key that stays, while the keys around it come and go", "[fractal][stress]") {
    const auto style =
        GENERATE(KeyStyle::tiny_alphabet, KeyStyle::two_letters, KeyStyle::any_byte, KeyStyle::long_runs);
    CAPTURE(style);
    Generator generator{style, 1};
    Trie trie{eager_group()};
    test::Model stable;
    while (stable.size() < 12) stable[generator.fresh_key()];
    for (const auto& [key, values] : stable) trie.append(as_key(key), as_key(key));
    std::vector<std::string> passing(style == KeyStyle::long_runs ? 60 : 500);
    for (std::string& key : passing) {
        while (stable.contains(key = generator.key(stable))) {
        }
    }

    const auto read = [&](const rcu::ReadGuard& guard, std::mt19937& random) {
        const View view = trie.view(guard);
        const std::string& other = passing[random() % passing.size()];
        expect_own_values(other, view.find(as_key(other)));
        view.for_each_prefix(as_key(other), [&](std::size_t size, Chain chain) {
            expect_own_values(other.substr(0, size), chain);
        });
        const auto next_stable = stable.lower_bound(other);
        if (next_stable == stable.end()) return;
        expect(view.find(as_key(next_stable->first)).size() == 1, "a key that stays is found");
        Cursor cursor{view};
        std::string last;
        for (cursor.seek(Relation::greater, as_key(other)); cursor; cursor.next()) {
            expect(as_text(cursor.key()) > std::max(last, other), "keys come in strict order");
            last = as_text(cursor.key());
            expect_own_values(last, cursor.chain());
            if (last >= next_stable->first) break;
        }
        expect(last == next_stable->first, "a cursor misses no key that stays");
        if (cursor.previous()) expect(as_text(cursor.key()) < last, "a step back goes back");
    };
    const auto write = [&](std::size_t round) {
        const bool filling = round / (3 * passing.size()) % 2 == 0;
        const Key key = as_key(passing[generator.below(passing.size())]);
        if (generator.below(10) < (filling ? 1U : 9U)) {
            trie.erase(key);
        } else if (round % 3 == 0) {
            trie.append(key, key);
        } else {
            trie.assign(key, key);
        }
        const std::string kept = generator.stored_key(stable);
        if (round % 8 == 0) trie.assign(as_key(kept), as_key(kept));
    };
    race(30'000, read, write);
}

TEST_CASE("a view sees all of an edit or none of it", "[fractal][stress]") {
    Trie trie{eager_group()};
    trie.append(as_key("other"), {});
    write_version(trie, "zone.", 0);
    const auto read = [&](const rcu::ReadGuard& guard, std::mt19937&) {
        expect_one_version(trie.view(guard).below(as_key("zone.")));
    };
    const auto write = [&](std::size_t round) {
        Edit cancelled{trie};
        cancelled.erase(as_key("zone.host1"));
        cancelled.cancel();
        Edit edit{trie};
        write_version(edit, "zone.", round + 1);
        edit.apply();
    };
    race(1000, read, write);
}

TEST_CASE("zones are built, swapped in and destroyed on three threads", "[fractal][stress]") {
    const Group group = eager_group();
    Trie trie{group};
    write_version(trie, "zone.", 0);
    const auto read = [&](const rcu::ReadGuard& guard, std::mt19937&) {
        expect_one_version(trie.view(guard).below(as_key("zone.")));
        const View guest = trie.view(guard).below(as_key("zone-guest."));
        if (!guest.empty()) expect_one_version(guest);
    };
    std::jthread destroyer;
    const auto write = [&](std::size_t round) {
        Trie staged = Trie::staging(group);
        Trie guest = Trie::staging(group);
        {
            const std::jthread loader{[&] { write_version(staged, "", round); }};
            write_version(guest, "", round);
            expect(trie.graft(as_key("zone-guest."), guest).has_value(), "a graft succeeds");
        }
        expect(trie.graft_swap(as_key("zone."), staged).has_value(), "a swap succeeds");
        guest = trie.detach(as_key("zone-guest.")).value();
        destroyer = std::jthread{[old = std::move(staged)]() mutable { old.drain(); }};
    };
    race(100, read, write);
    destroyer.join();
    trie.drain();
    group.reclaim();
    CHECK(group.memory().in_use() == 0);
}

TEST_CASE("collection runs while readers mark the values that they use", "[fractal][stress]") {
    constexpr std::size_t keys = 600;
    const auto visited = [](const Leaf& leaf) { return std::atomic_ref{leaf.mutable_value()[0]}; };
    Trie trie{eager_group()};
    Hand hand;
    std::size_t erased = 0;
    const auto read = [&](const rcu::ReadGuard& guard, std::mt19937& random) {
        const std::array texts{std::to_string(random() % keys), std::to_string(random() % keys)};
        std::array<Chain, 2> found;
        trie.view(guard).find(std::array{as_key(texts[0]), as_key(texts[1])}, found);
        for (std::size_t i = 0; i < found.size(); ++i) {
            if (!found[i]) continue;
            expect(as_text(found[i].front().value().subspan(1)) == texts[i], "a value is its key's own");
            visited(found[i].front()).store(1, std::memory_order_relaxed);
        }
    };
    const auto write = [&](std::size_t round) {
        const std::string key = std::to_string(round * 7 % keys);
        trie.insert(as_key(key), as_key('\0' + key));
        erased += trie.collect(hand, round % 3,
                               [&](Key, const Leaf& leaf) {
                                   return visited(leaf).exchange(0, std::memory_order_relaxed) == 0;
                               })
                      .leaves_erased;
    };
    race(20'000, read, write);
    CHECK(erased > 0);
}
