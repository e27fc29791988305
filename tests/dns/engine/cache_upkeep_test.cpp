// What the cache keeps and drops as clocks, zones and settings change under a whole resolver.
#include <map>

#include "dns/cache/cache_link.hpp"
#include "dns/engine/zone_impact.hpp"
#include "dns/zone/zone_edit.hpp"
#include "tests/dns/resolver/signed_world.hpp"

namespace graftd::dns::testing {
namespace {

bool is_cached(World& world, std::string_view name) {
    CacheLink link{world.shared().cache};
    return link.find(name_of(name), RrType::a, false, link.now()) != nullptr;
}

void step_wall_clock(World& world, std::chrono::seconds step) {
    world.network.clock.unix_start += step.count();
}

void update_zone(World& world, std::string_view apex, ZoneStep::Kind kind, std::string_view text) {
    const RRset rrset = rrsets_of(text).at(0);
    const Bytes rdata = rrset.records().front();
    const ZoneChange change{
        .steps = {{kind, {rrset.owner, rrset.type, rrset.ttl, {rdata.begin(), rdata.end()}}}}};
    auto edit = ZoneEdit::prepare(world.shared().zones, name_of(apex), change);
    world.shared().edit_zone(edit.value());
}

// Makes the change while the leaf's answer is on its way.
void change_while_resolving(World& world, std::string_view name, const std::function<void()>& change) {
    const auto answer = world.send(query_for(name, RrType::a));
    const std::string question = std::string{name} + " A";
    while (std::ranges::count(world.questions_to(leaf_ip), question) == 0) REQUIRE(world.network.run_next());
    world.shared().maintain();
    REQUIRE_FALSE(answer->arrived);
    change();
    world.pass(1s);
    REQUIRE(answer->lines().size() == 1);
}

TEST_CASE("records age by a forward step of the wall clock, and gain nothing by a backward one") {
    World world;
    REQUIRE(world.ask("www.example.test.").answer.at(0).ttl == 60);
    step_wall_clock(world, 20s);
    CHECK(world.ask("www.example.test.").answer.at(0).ttl == 40);
    step_wall_clock(world, -24h);
    CHECK(world.ask("www.example.test.").answer.at(0).ttl == 40);
    world.pass(40s);
    CHECK_FALSE(is_cached(world, "www.example.test."));

    step_wall_clock(world, 50 * 365 * 24h);
    CHECK(world.ask("www.example.test.").lines() == www);
    CHECK(is_cached(world, "www.example.test."));
}

TEST_CASE("no answer has AD on a signature that expired while the host was away") {
    SignedWorld world;
    world.sign_leaf({.period = {.expiration = world.network.clock.unix_time() + 7200}},
                    "long 1h A 192.0.2.5");
    const bool is_paused = GENERATE(false, true);
    const auto go_away = [&] {
        if (is_paused) return step_wall_clock(world, 8h);
        world.network.clock.elapsed += 8h;
    };

    SECTION("from the cache") {
        REQUIRE(world.ask("long.example.test.").is_secure());
        go_away();
        expect_bogus(world, "long.example.test.", Ede::signature_expired, "expired");
    }
    SECTION("from a resolution that was half done") {
        world.sign_tld(world.key.ds() + "\nend A 192.0.2.6");
        world.sign_leaf({.period = {.expiration = world.network.clock.unix_time() + 7200}},
                        "alias 1h CNAME end.test.");
        const auto answer = world.send(query_for("alias.example.test.", RrType::a));
        while (std::ranges::count(world.questions_to(tld_ip), "end.test. A") == 0)
            REQUIRE(world.network.run_next());
        go_away();
        while (!answer->arrived) REQUIRE(world.network.run_next());
        CHECK_FALSE(answer->is_secure());
    }
}

TEST_CASE("validation recovers as soon as a wrong clock is set") {
    SignedWorld world;
    const std::chrono::seconds error = GENERATE(-30 * 24h, 500 * 24h);
    step_wall_clock(world, error);
    REQUIRE(world.ask("www.example.test.").rcode == Rcode::servfail);
    REQUIRE(world.ask("www.plain.test.").rcode == Rcode::servfail);

    step_wall_clock(world, -error);
    world.pass(1s);
    CHECK(world.ask("www.example.test.").is_secure());
    CHECK(world.ask("www.plain.test.").lines() == Lines{"www.plain.test. A 192.0.2.9"});
}

struct RootCopyWorld : SignedWorld {
    RootCopyWorld() {
        server("192.0.2.5").serve("other.", "www A 192.0.2.50");
        server("192.0.2.6").serve("other.", "www A 192.0.2.60").serve("new.", "www A 192.0.2.61");
    }

    // Each version has a serial and signatures of its own.
    void install(std::string_view more, std::int64_t life = 30 * day) {
        auto records = zone_records(
            ".", fmt::format("test NS ns.test.\nns.test. A 192.0.2.2\n{}\n{}", tld_key.ds(), more));
        Buffer& soa = std::ranges::find(records, RrType::soa, &RRset::type)->packed_records;
        store_u32(&soa[soa.size() - SoaView::numbers_size], ++serial);
        const Period period{.inception = network.clock.unix_time() - 10 * day,
                            .expiration = network.clock.unix_time() + life + serial};
        shared().install_zone(build_zone(shared().zones, sign_zone(records, root_key, {.period = period})));
    }
    [[nodiscard]] std::uint32_t served_serial() {
        return SoaView{ask(".", RrType::soa).answer.at(0).records().front()}.serial();
    }

    // Its server's address lies under another top-level domain.
    std::string other = "other NS other.test.\nother.test. A 192.0.2.5\n";
    std::uint32_t serial = 0;
};

TEST_CASE_METHOD(RootCopyWorld, "a new copy of the root drops only the top-level domains that changed") {
    const ScratchFolder folder;
    state_folder = folder.path();
    install(other);
    REQUIRE(ask("www.example.test.").is_secure());
    REQUIRE(ask("www.other.").lines() == Lines{"www.other. A 192.0.2.50"});
    REQUIRE(ask("www.new.").rcode == Rcode::nxdomain);
    REQUIRE(served_serial() == 1);

    const bool across_restart = GENERATE(false, true);
    const auto replace = [&](const std::string& text) {
        if (across_restart) {
            REQUIRE(shared().save_cache());
            stop();
        }
        install(text);
        if (across_restart) REQUIRE(shared().load_cache());
    };
    SECTION("none") {
        replace(other);
        CHECK(is_cached(*this, "www.other."));
    }
    SECTION("one that came") {
        replace(other + "new NS ns.new.\nns.new. A 192.0.2.6");
        CHECK(ask("mail.new.").authority.at(0).owner == name_of("new."));
        CHECK(ask("www.new.").lines() == Lines{"www.new. A 192.0.2.61"});
        CHECK(is_cached(*this, "www.other."));
    }
    SECTION("one that went") {
        replace("");
        CHECK(ask("www.other.").rcode == Rcode::nxdomain);
    }
    SECTION("one whose glue changed") {
        replace("other NS other.test.\nother.test. A 192.0.2.6");
        CHECK(ask("www.other.").lines() == Lines{"www.other. A 192.0.2.60"});
    }
    SECTION("one that gained a DS") {
        replace(other + SigningKey{"other."}.ds());
        CHECK(ask("www.other.").rcode == Rcode::servfail);
    }
    CHECK(is_cached(*this, "www.example.test."));
    CHECK(served_serial() == 2);
}

TEST_CASE_METHOD(RootCopyWorld, "a saved cache that names only the root copy's version opens whole") {
    const ScratchFolder folder;
    state_folder = folder.path();
    settings.resolver.root_hints = built_in_root_hints();
    install(other);
    REQUIRE(ask("www.example.test.").is_secure());
    const Dependencies dependencies{
        {Name{}, "anchor " + std::string{as_text(settings.trust_anchors[0].records().front())}},
        version_dependency(shared().zones.summary(Name{}).value())};
    REQUIRE(save_cache(shared().cache, dependencies, network.clock, state_folder / "cache"));

    shared().cache.flush_tree(Name{});
    REQUIRE(shared().load_cache());
    CHECK(is_cached(*this, "www.example.test."));
}

TEST_CASE_METHOD(RootCopyWorld, "a root copy that is signed afresh mends what the old one made bogus") {
    install(other, -day);
    REQUIRE(ask("www.example.test.").rcode == Rcode::servfail);
    install(other);
    CHECK(ask("www.example.test.").is_secure());
}

TEST_CASE_METHOD(RootCopyWorld,
                 "a resolution is cached though the root copy changes, unless its own domain does") {
    install(other);
    const bool is_affected = GENERATE(false, true);
    change_while_resolving(*this, "www.example.test.",
                           [&] { install(is_affected ? "test NS other.test." : ""); });
    CHECK(is_cached(*this, "www.example.test.") == !is_affected);
}

TEST_CASE("a resolution is cached unless a change made meanwhile bears on it") {
    World world;
    const auto [name, is_affected] =
        GENERATE(std::pair{"corp.", false}, std::pair{"mail.example.test.", false}, std::pair{"test.", true});
    const Name changed = name_of(name);
    SECTION("a flush") {
        change_while_resolving(world, "www.example.test.", [&] { world.shared().flush(changed, true); });
    }
    SECTION("a zone that comes and goes") {
        change_while_resolving(world, "www.example.test.", [&] {
            world.load_zone(to_text(changed), "");
            world.shared().remove_zone(changed);
        });
    }
    SECTION("a reload") {
        change_while_resolving(world, "www.example.test.", [&] {
            world.route(Route::Kind::forward, to_text(changed), {"192.0.2.9"});
            world.shared().configure(world.settings);
        });
    }
    CHECK(is_cached(world, "www.example.test.") == !is_affected);
}

TEST_CASE("a change to a zone spares what is cached under its unchanged delegations") {
    using enum ZoneStep::Kind;
    const std::string text =
        "example NS ns.example\nns.example A 192.0.2.3\nother NS host\nhost A 192.0.2.4\n";
    const int filler = GENERATE(0, 21'000);  // a large zone is not gone through
    World world;
    const auto load = [&](const std::string& more) {
        std::vector<RRset> records = zone_records("test.", text + more);
        RRset host = rrsets_of("n.test. A 192.0.2.1").at(0);
        for (int number = 0; number < filler; ++number) {
            host.owner = name_of(fmt::format("n{}.test.", number));
            records.push_back(host);
        }
        world.shared().install_zone(build_zone(world.shared().zones, records));
    };
    world.server("192.0.2.4").serve("other.test.", "www A 192.0.2.9");
    load("");
    for (const char* name : {"www.example.test.", "www.other.test."})
        REQUIRE(world.ask(name).answer.size() == 1);

    SECTION("a record of its own") {
        update_zone(world, "test.", add, "printer.test. A 192.0.2.7");
        load("scanner A 192.0.2.8");
        CHECK(is_cached(world, "www.other.test."));
    }
    SECTION("the address of another's server") {
        update_zone(world, "test.", add, "host.test. A 192.0.2.44");
        CHECK_FALSE(is_cached(world, "www.other.test."));
    }
    SECTION("another's servers") {
        load("other NS ns.example");
        CHECK_FALSE(is_cached(world, "www.other.test."));
    }
    CHECK(is_cached(world, "www.example.test."));

    world.shared().flush(name_of("example.test."), true);
    change_while_resolving(world, "mail.example.test.",
                           [&] { update_zone(world, "test.", add, "ns.example.test. A 192.0.2.33"); });
    CHECK_FALSE(is_cached(world, "mail.example.test."));
}

TEST_CASE("each address comes first about as often, whatever else the client asks in between") {
    const std::string pool =
        "pool A 192.0.2.1\npool A 192.0.2.2\npool A 192.0.2.3\npool A 192.0.2.4\npool AAAA ::1\npool AAAA "
        "::2\n";
    World world;
    world.settings.cache.rotate = GENERATE(true, false);
    world.server(leaf_ip).serve("example.test.", pool);
    world.load_zone("corp.", pool);

    std::map<std::string, int> firsts;
    for (int round = 0; round < 400; ++round) {
        for (const char* name : {"pool.example.test.", "pool.corp."}) {
            for (const auto& [type, size] : {std::pair{RrType::a, 4U}, std::pair{RrType::aaaa, 2U}}) {
                const Lines lines = world.ask(name, type).lines();
                REQUIRE(lines.size() == size);
                firsts[lines.front()] += static_cast<int>(size);
            }
        }
    }
    REQUIRE(firsts.size() == (world.settings.cache.rotate ? 12 : 4));
    for (const auto& [record, weighted] : firsts) CHECK(weighted > 300);
}

}  // namespace
}  // namespace graftd::dns::testing
