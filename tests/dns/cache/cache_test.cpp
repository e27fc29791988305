#include <thread>

#include "dns/cache/cache_file.hpp"
#include "dns/cache/cache_link.hpp"
#include "dns/cache/cache_walk.hpp"
#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/records.hpp"

namespace graftd::dns::testing {
namespace {

using namespace std::chrono_literals;
using Lines = std::vector<std::string>;

struct Fixture {
    FakeClock clock;
    Cache cache{{.size = CacheSettings::min_size}, clock, [] {}};
    CacheLink link{cache};

    [[nodiscard]] CacheTime now() const { return cache.clock().now(); }

    [[nodiscard]] EntryPtr entry(std::string_view name, EntryKind kind, RrType type, RdataList records = {},
                                 std::uint32_t ttl = 300) const {
        EntryBuilder builder{{.kind = kind, .type = type, .expires = now() + ttl, .lifetime = ttl}, records};
        const auto note =
            kind == EntryKind::failure ? std::optional{Reason{Ede::other, "why"}} : std::nullopt;
        return make_cache_entry(name_of(name), std::move(builder).finish(note), 1);
    }
    [[nodiscard]] EntryPtr record(std::string_view text, EntryKind kind = EntryKind::answer) const {
        const RRset rrset = rrsets_of(text).at(0);
        return entry(to_text(rrset.owner), kind, rrset.type, rrset.records(), rrset.ttl);
    }
    void store(const EntryPtr& found) { cache.store(*found, now()); }
    [[nodiscard]] bool has(std::string_view name) {
        return link.find(name_of(name), RrType::a, false, now()) != nullptr;
    }

    [[nodiscard]] Lines content(std::string_view top = ".") const {
        Lines lines;
        CacheWalk walk{cache, name_of(top)};
        for (auto slice = walk.next_slice(); !slice.empty(); slice = walk.next_slice()) {
            for (const CacheEntry& cache_entry : slice)
                lines.push_back(describe(cache_entry.name, cache_entry.view(), now()));
        }
        return lines;
    }
};

TEST_CASE_METHOD(Fixture, "an entry displaces just those that it contradicts") {
    store(record("a.test. A 192.0.2.1"));
    store(record("a.test. MX 0 ."));
    store(record("a.test. DS 1 1 1 0000000000000000000000000000000000000000"));
    store(record("a.test. NS ns.test.", EntryKind::delegation));
    store(entry("a.test.", EntryKind::failure, RrType::a));
    CHECK(content().size() == 5);

    store(entry("a.test.", EntryKind::no_name, ordinary_types));
    CHECK(content() == Lines{"a.test.: NXDOMAIN, 300 s left", "a.test. DS: answer, 300 s left",
                             "a.test. NS: delegation, 300 s left"});
    store(record("a.test. 60 A 192.0.2.2"));
    CHECK(content().front() == "a.test. A: answer, 60 s left");
    CHECK(content().size() == 3);
}

TEST_CASE_METHOD(Fixture, "a name has at most 64 entries") {
    for (std::uint16_t type = 1000; type < 1200; ++type)
        store(entry("a.test.", EntryKind::no_data, RrType{type}));
    CHECK(content().size() == Cache::max_entries_per_name);
}

TEST_CASE_METHOD(Fixture, "odd types give way to common ones, and to each other oldest first") {
    store(record("a.test. NS ns.test.", EntryKind::delegation));
    const auto store_odd = [&](std::uint16_t from) {
        for (std::uint16_t type = from; type < from + 70; ++type) {
            clock.elapsed += 1s;
            store(entry("a.test.", EntryKind::no_data, RrType{type}));
        }
    };
    const auto has_type = [&](RrType type) {
        return link.find(name_of("a.test."), type, false, now()) != nullptr;
    };
    store_odd(1000);
    store(record("a.test. A 192.0.2.1"));
    store(record("a.test. AAAA ::1"));
    store_odd(2000);
    for (const RrType type : {RrType::a, RrType::aaaa, RrType{2068}, RrType{2069}}) CHECK(has_type(type));
    CHECK(link.closest_cut(name_of("a.test."), now()).delegation);
    CHECK_FALSE(has_type(RrType{1069}));
}

TEST_CASE_METHOD(Fixture, "an entry with TTL 0 withdraws what it supersedes, and is not kept") {
    store(record("a.test. A 192.0.2.1"));
    store(record("a.test. DS 1 1 1 0000000000000000000000000000000000000000"));
    store(entry("a.test.", EntryKind::failure, RrType::a));
    const EntryPtr transient =
        GENERATE_REF(record("a.test. 0 A 192.0.2.2"), entry("a.test.", EntryKind::no_data, RrType::a, {}, 0),
                     entry("a.test.", EntryKind::no_name, ordinary_types, {}, 0));
    link.submit(transient, link.generation());
    CHECK_FALSE(has("a.test."));
    CHECK_FALSE(link.last_failure(name_of("a.test."), RrType::a, now()).has_stale_data);
    cache.maintain(clock.now());
    CHECK(content() == Lines{"a.test. DS: answer, 300 s left"});
}

TEST_CASE_METHOD(Fixture, "an entry under way is stored unless something since bears on it") {
    const Generation before = link.generation();
    link.submit(record("a.test. A 192.0.2.1"), before);
    link.submit(record("x.b.test. A 192.0.2.1"), before);
    link.submit(record("m.test. NSEC n.test. A", EntryKind::denial), before);
    link.submit(record("m.other. NSEC n.other. A", EntryKind::denial), before);
    link.submit(entry("c.other.", EntryKind::failure, RrType::a), before);
    cache.flush_tree(name_of("b.test."));
    const auto flush_others = [&](std::size_t count) {
        for (std::size_t number = 0; number < count; ++number) cache.flush_name(name_of("elsewhere."));
    };

    Lines expected;
    SECTION("a flush of it, of what it denies, or of what may have made it fail") {
        flush_others(InvalidationLog::max_scopes - 1);
        CHECK(has("a.test."));
        expected = {"m.other. NSEC: denial, 300 s left", "a.test. A: answer, 300 s left"};
    }
    SECTION("more changes than are remembered") {
        flush_others(InvalidationLog::max_scopes);
    }
    SECTION("a step of the clock") {
        clock.unix_start += 10;
    }
    CHECK_FALSE(has("x.b.test."));
    cache.maintain(clock.now());
    CHECK(content() == expected);
}

TEST_CASE_METHOD(Fixture, "the largest records and signatures are stored, saved and loaded") {
    Buffer records;
    for (std::uint32_t number = 0; records.size() + 6 <= 65'535; ++number) {
        append_u16(records, 4);
        append_u32(records, number);
    }
    const RRset signed_set =
        rrsets_of("a.test. A 192.0.2.1\na.test. RRSIG A 15 2 300 2 1 1 test. AAAA").at(0);
    Buffer signatures;
    while (signatures.size() + signed_set.packed_signatures.size() <= 65'535)
        append(signatures, signed_set.packed_signatures);
    const EntryHead head{
        .kind = EntryKind::answer, .type = RrType::a, .expires = now() + 300, .lifetime = 300};
    link.submit(make_cache_entry(name_of("a.test."),
                                 EntryBuilder{head, RdataList{records}, RdataList{signatures}}.finish()),
                link.generation());
    cache.maintain(clock.now());

    const ScratchFolder folder;
    REQUIRE(save_cache(cache, {}, clock, folder.path() / "cache"));
    Fixture later;
    REQUIRE(load_cache(later.cache, {}, later.clock, folder.path() / "cache"));
    const EntryPtr found = later.link.find(name_of("a.test."), RrType::a, false, later.now());
    REQUIRE(found);
    CHECK(std::ranges::equal(found->rrset().records.packed(), records));
    CHECK(std::ranges::equal(found->rrset().signatures.packed(), signatures));
}

TEST_CASE_METHOD(Fixture, "a flush drops a name or a subtree, and what was under way") {
    for (const char* name : {"test.", "a.test.", "x.a.test.", "ab.test."})
        store(entry(name, EntryKind::no_data, RrType::a));
    store(record("m.test. NSEC n.test. A", EntryKind::denial));
    CHECK(content("a.test.").size() == 2);
    link.submit(record("a.test. A 192.0.2.1"), link.generation());

    const bool whole_tree = GENERATE(false, true);
    whole_tree ? cache.flush_tree(name_of("a.test.")) : cache.flush_name(name_of("a.test."));
    CHECK_FALSE(has("a.test."));
    cache.maintain(clock.now());
    CHECK_FALSE(has("a.test."));
    CHECK(has("x.a.test.") == !whole_tree);
    CHECK(content().size() == (whole_tree ? 2 : 3));
}

TEST_CASE_METHOD(Fixture, "a flood of one-off names stays within the size and spares popular ones") {
    const auto popular = [](int number) {
        return fmt::format("popular{}.zone{}.test.", number, number % 37);
    };
    const EntryPtr model = record("a. A 192.0.2.1");
    for (int number = 0; number < 200; ++number)
        store(make_cache_entry(name_of(popular(number)), model->block));

    constexpr std::size_t size = std::size_t{16} << 20;
    cache.configure({.size = size});
    std::size_t most_held = 0;
    for (int number = 0; number < 200'000; ++number) {
        if (number % 10 == 0) REQUIRE(has(popular(number / 10 % 200)));
        Buffer block = model->block;
        block.resize(block.size() + number / 50'000 * 100 + 100);  // the sizes shift, as they do over a day
        store(make_cache_entry(
            name_of(fmt::format("n{}.zone{}.test.", number * 7919 % 1'000'003, number % 37)), block));
        most_held = std::max(most_held, cache.statistics().memory.held);
    }
    CHECK(most_held <= size);
    CHECK(cache.statistics().evicted > 130'000);
    CHECK(cache.statistics().declined < 20'000);
}

TEST_CASE_METHOD(Fixture, "a cache whose size is lowered shrinks in slices") {
    cache.configure({.size = 8 * CacheSettings::min_size});
    for (int number = 0; number < 60'000; ++number)
        store(entry(fmt::format("n{}.test.", number), EntryKind::no_data, RrType::a));
    cache.configure({.size = CacheSettings::min_size});
    int calls = 1;
    while (cache.maintain(clock.now()) == Duration{}) ++calls;
    CHECK(calls > 1);
    CHECK(cache.statistics().memory.live() < CacheSettings::min_size);
}

TEST_CASE_METHOD(Fixture, "expired entries go in slices, once they are too old to serve stale") {
    for (int number = 0; number < 6000; ++number)
        store(entry(fmt::format("n{}.test.", number), EntryKind::no_data, RrType::a));
    const auto after = [&](Duration time) {
        clock.elapsed += time;
        cache.maintain(clock.now());
        return content().size();
    };
    CHECK(after(23h) == 6000);
    const std::size_t left = after(2h);
    CHECK(left > 0);
    CHECK(left < 6000);
    CHECK(after(1s) == 0);
}

TEST_CASE_METHOD(Fixture, "a cache that is given nothing asks for its writer less often") {
    const auto pause_after = [&](Duration time) {
        clock.elapsed += time;
        return cache.maintain(clock.now());
    };
    link.submit(entry("a.test.", EntryKind::no_data, RrType::a), 0);
    CHECK(pause_after(0s) < 1s);
    CHECK(pause_after(9s) == 1s);
    CHECK(pause_after(1s) == 60s);
}

TEST_CASE_METHOD(Fixture, "the writer's queue is bounded") {
    for (int number = 0; number < 10'000; ++number)
        link.submit(entry(fmt::format("n{}.test.", number), EntryKind::no_data, RrType::a), 0);
    const CacheStatistics full = cache.statistics();
    CHECK(full.declined > 0);
    CHECK(full.queued + full.declined == 10'000);
    cache.maintain(clock.now());
    CHECK(cache.statistics().queued == 0);
}

TEST_CASE("no entry is lost between readers and a writer that sleeps") {
    constexpr int per_reader = 1000;
    Fixture fixture;
    std::atomic<bool> woken = false;
    Cache cache{{}, fixture.clock, [&] {
                    woken = true;
                    woken.notify_one();
                }};
    std::atomic<int> unseen = 0;
    const auto read = [&](int reader) {
        CacheLink link{cache};
        for (int number = 0; number < per_reader; ++number) {
            const EntryPtr found =
                fixture.entry(fmt::format("n{}.r{}.", number, reader), EntryKind::no_data, RrType::a);
            link.submit(found, 0);
            if (!link.find(found->name, RrType::a, false, fixture.now())) ++unseen;
        }
    };
    {
        const std::array readers{std::jthread{read, 1}, std::jthread{read, 2}};
        for (;;) {
            woken = false;
            const bool sleeps = cache.maintain(fixture.clock.now()) >= 1s;
            if (cache.statistics().stored == readers.size() * per_reader) break;
            if (sleeps) woken.wait(false);
        }
    }
    CHECK(unseen == 0);
}

TEST_CASE_METHOD(Fixture, "the saved cache comes back aged") {
    const ScratchFolder folder;
    const auto path = folder.path() / "cache";
    const Dependencies dependencies{{name_of("corp.test."), "forward"}};
    store(record("a.test. 1000 A 192.0.2.1"));
    store(record("b.test. 10 A 192.0.2.1"));
    store(record("a.corp.test. 1000 A 192.0.2.1"));
    store(record("m.other. 1000 NSEC n.other. A", EntryKind::denial));
    store(entry("c.test.", EntryKind::failure, RrType::a));
    CHECK(save_cache(cache, dependencies, clock, path).value() == 4);

    Fixture later;
    later.clock.elapsed = 5s;  // the machine has been restarted too
    later.clock.unix_start += 95;
    SECTION("whole") {
        REQUIRE(load_cache(later.cache, dependencies, later.clock, path));
        CHECK(later.content() == Lines{"m.other. NSEC: denial, 900 s left", "a.test. A: answer, 900 s left",
                                       "b.test. A: answer, expired 90 s ago",
                                       "a.corp.test. A: answer, 900 s left"});
    }
    SECTION("less what rested on a setting that has changed") {
        CHECK(load_cache(later.cache, {}, later.clock, path).value() == 3);
        CHECK_FALSE(later.has("a.corp.test."));
    }
    SECTION("not at all if the clock has gone back") {
        later.clock.unix_start -= 1000;
        CHECK(load_cache(later.cache, dependencies, later.clock, path).value() == 0);
    }
    SECTION("not at all if it is damaged") {
        Buffer bytes = read_file(path);
        bytes.pop_back();
        write_file(path, bytes);
        CHECK_THAT(load_cache(later.cache, dependencies, later.clock, path).error().text,
                   mentions("is damaged"));
        CHECK(later.content().empty());
    }
}

}  // namespace
}  // namespace graftd::dns::testing
