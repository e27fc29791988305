#include "dns/engine/cookies.hpp"
#include "dns/text/encoding.hpp"
#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/signer.hpp"
#include "tests/dns/support/world.hpp"
#include "tests/support/allocation_count.hpp"

namespace graftd::dns::testing {
namespace {

const Lines www{"www.example.test. A 192.0.2.80"};

TEST_CASE("a cached answer counts down and is fetched again once it expires") {
    World world;
    CHECK(world.ask("www.example.test.").answer.at(0).ttl == 60);
    world.pass(45s);
    CHECK(world.ask("www.example.test.").answer.at(0).ttl == 15);
    CHECK(world.queries_to(leaf_ip) == 1);
    world.pass(15s);
    CHECK(world.ask("www.example.test.").answer.at(0).ttl == 60);
    CHECK(world.queries_to(leaf_ip) == 2);
}

TEST_CASE("a TTL of zero serves once") {
    World world;
    world.server(leaf_ip).serve("example.test.", "$TTL 0\nwww CNAME host\nhost A 192.0.2.7");
    CHECK(world.ask("www.example.test.").lines().size() == 2);
    world.network.is_down = true;
    CHECK(world.ask("www.example.test.").rcode == Rcode::servfail);
}

TEST_CASE("a hit in the last tenth of the TTL refreshes the entry, once") {
    World world;
    world.settings.cache.prefetch = GENERATE(true, false);
    world.ask("www.example.test.");
    world.pass(53s);
    world.ask("www.example.test.");
    CHECK(world.queries_to(leaf_ip) == 1);
    world.pass(2s);
    for (int hit = 0; hit < 5; ++hit) CHECK(world.ask("www.example.test.").took == 0s);
    world.pass(10s);
    CHECK(world.queries_to(leaf_ip) == (world.settings.cache.prefetch ? 2 : 1));
    CHECK((world.ask("www.example.test.").took == 0s) == world.settings.cache.prefetch);
}

TEST_CASE("a client that finds a prefetch stuck gets stale data on time") {
    World world;
    world.ask("www.example.test.");
    world.network.is_down = true;
    world.pass(59s);
    world.ask("www.example.test.");
    world.pass(1s);
    const Answer answer = world.ask("www.example.test.");
    CHECK(answer.ede() == Ede::stale_answer);
    CHECK(answer.took <= 1800ms);
}

TEST_CASE("stale data is served only when fresh data cannot be had") {
    World world;
    world.server(leaf_ip).serve("example.test.", "www 60 A 192.0.2.80\nalias 60 CNAME www\n* 60 CNAME www");
    world.ask("alias.example.test.");
    world.ask("nx.www.example.test.");
    world.pass(301s);
    world.server(leaf_ip).serve("example.test.", "www 60 A 192.0.2.81\nalias 60 CNAME www");
    const Lines renewed{"www.example.test. A 192.0.2.81"};

    SECTION("not while upstream is healthy") {
        CHECK(world.ask("www.example.test.").lines() == renewed);
    }
    SECTION("at once on failure, and no longer than that lasts") {
        world.server(leaf_ip).answer_all_with(Rcode::servfail);
        for (int second = 0; second < 200; ++second, world.pass(1s)) {
            const Answer answer = world.ask("www.example.test.");
            REQUIRE(answer.lines() == www);
            REQUIRE(answer.answer[0].ttl == 30);
            REQUIRE(answer.ede() == Ede::stale_answer);
            REQUIRE_THAT(answer.why(), mentions("192.0.2.3:53 answered SERVFAIL"));
        }
        CHECK(world.ask("alias.example.test.").lines().size() == 2);
        CHECK(world.ask("nx.www.example.test.").ede() == Ede::stale_nxdomain);
        world.server(leaf_ip).recover();
        world.pass(30s);
        CHECK(world.ask("www.example.test.").lines() == renewed);
    }
    SECTION("after 1.8 s of waiting, while resolution goes on") {
        world.server(leaf_ip).round_trip = 2500ms;
        const Answer answer = world.ask("www.example.test.");
        CHECK(answer.lines() == www);
        CHECK(answer.took == 1800ms);
        CHECK(world.ask("www.example.test.").took == 0s);
        world.pass(1s);
        CHECK(world.ask("www.example.test.").lines() == renewed);
    }
    SECTION("for a whole chain") {
        world.network.is_down = true;
        const Answer answer = world.ask("alias.example.test.");
        CHECK(answer.lines().size() == 2);
        CHECK(answer.took == 1800ms);
    }
    SECTION("not when it is over a day old") {
        world.network.is_down = true;
        world.network.clock.elapsed += 24h;
        CHECK(world.ask("www.example.test.").rcode == Rcode::servfail);
    }
    SECTION("not when that is switched off") {
        world.settings.cache.serve_stale = false;
        world.shared().configure(world.settings);
        world.network.is_down = true;
        CHECK(world.ask("www.example.test.").rcode == Rcode::servfail);
    }
}

TEST_CASE("local zones are consulted at every step of a chain, whatever is cached") {
    World world;
    world.server(leaf_ip).serve("example.test.", "www A 192.0.2.80\nback CNAME host.home.test.");
    CHECK(world.ask("back.example.test.").rcode == Rcode::nxdomain);
    world.load_zone("home.test.",
                    "host A 10.0.0.1\nout CNAME www.example.test.\nround CNAME back.example.test.");

    CHECK(world.ask("back.example.test.").lines().back() == "host.home.test. A 10.0.0.1");
    CHECK(world.ask("round.home.test.").lines().size() == 3);
    CHECK(world.ask("out.home.test.").lines().back() == www[0]);
    CHECK(world.ask("out.home.test.", RrType::a, {.rd = false}).lines().size() == 1);

    const Answer no_data = world.ask("host.home.test.", RrType::aaaa);
    CHECK(no_data.rcode == Rcode::noerror);
    CHECK(no_data.answer.empty());
    CHECK(no_data.header.has(Flag::aa));
}

TEST_CASE("a loop through a local zone and the cache ends") {
    World world;
    world.server(leaf_ip).serve("example.test.", "back CNAME out.home.test.");
    world.load_zone("home.test.", "out CNAME back.example.test.");
    CHECK(world.ask("out.home.test.").rcode == Rcode::servfail);
    CHECK(world.ask("back.example.test.").rcode == Rcode::servfail);
}

TEST_CASE("what a local zone delegates follows the zone's changes") {
    World world;
    world.server("192.0.2.4").serve("lab.home.test.", "www A 10.0.0.1");
    world.server("192.0.2.5").serve("lab.home.test.", "www A 10.0.0.2");
    world.load_zone("home.test.", "lab NS ns.lab\nns.lab A 192.0.2.4");
    CHECK(world.ask("www.lab.home.test.").lines() == Lines{"www.lab.home.test. A 10.0.0.1"});
    world.load_zone("home.test.", "lab NS host\nhost A 192.0.2.5");
    CHECK(world.ask("www.lab.home.test.").lines() == Lines{"www.lab.home.test. A 10.0.0.2"});
}

TEST_CASE("a route takes its names from a built-in zone, and from a cached denial above it") {
    World world;
    world.shared().zones.serve_built_in(true);
    CHECK(world.ask("1.1.168.192.in-addr.arpa.", RrType::ptr).header.has(Flag::aa));
    CHECK(world.queries() == 0);

    world.route(Route::Kind::stub, GENERATE("168.192.in-addr.arpa.", "1.168.192.in-addr.arpa."),
                {"192.0.2.4"});
    world.shared().configure(world.settings);
    world.server("192.0.2.4").serve("168.192.in-addr.arpa.", "1.1 PTR router.");
    CHECK(world.ask("arpa.").rcode == Rcode::nxdomain);
    CHECK(world.ask("1.1.168.192.in-addr.arpa.", RrType::ptr).answer.size() == 1);
}

TEST_CASE("a change of settings drops only the cached data that it affects") {
    World world;
    world.ask("www.example.test.");
    world.ask("ns.test.");
    world.route(Route::Kind::forward, "example.test.", {"192.0.2.53"});
    world.shared().configure(world.settings);
    CHECK(world.ask("ns.test.", RrType::a, {.rd = false}).answer.size() == 1);
    CHECK(world.ask("www.example.test.", RrType::a, {.rd = false}).ede() == Ede::not_authoritative);
}

TEST_CASE("a large answer is truncated over UDP and whole over TCP, cold and cached") {
    World world;
    std::string text;
    for (char letter = 'a'; letter < 'm'; ++letter) text += "big TXT " + std::string(250, letter) + '\n';
    world.server(leaf_ip).serve("example.test.", text);
    for (int round = 0; round < 2; ++round) {
        const Answer small = world.ask("big.example.test.", RrType::txt, {.edns = false});
        CHECK(small.header.has(Flag::tc));
        CHECK(small.wire.size() <= 512);
        CHECK(world.ask("big.example.test.", RrType::txt, {.transport = Transport::tcp}).lines().size() ==
              12);
    }
}

TEST_CASE("every refusal says why") {
    World world;
    const Answer stranger = world.ask("www.example.test.", RrType::a, {.from = "192.0.2.200"});
    CHECK(stranger.rcode == Rcode::refused);
    CHECK(stranger.ede() == Ede::prohibited);
    CHECK(world.ask("example.test.", RrType::axfr).ede() == Ede::not_supported);
    CHECK(world.ask("example.test.", RrType::opt).rcode == Rcode::formerr);
    CHECK(world.queries() == 0);
}

TEST_CASE("server cookies are those of RFC 9018 appendix A") {
    const Buffer secret_bytes = decode(Encoding::hex, "e5e973e5a6b2a43f48e7dc849e37bfcf").value();
    trie::SipKey secret;
    std::ranges::copy(secret_bytes, secret.begin());
    const IpAddress client = address_of("198.51.100.100");
    constexpr std::uint32_t time = 1559731985;

    const FullCookie cookie =
        make_cookie(secret, decode(Encoding::hex, "2464c4abcf10c957").value(), client, time);
    CHECK(encode(Encoding::hex, cookie) == "2464C4ABCF10C957010000005CF79F111F8130C3EEE29480");
    CHECK(is_valid_cookie(secret, cookie, client, time + 3600));
    CHECK_FALSE(is_valid_cookie(secret, cookie, client, time + 3601));
    CHECK_FALSE(is_valid_cookie(secret, cookie, address_of("198.51.100.101"), time));

    Buffer reserved = decode(Encoding::hex, "fc93fc62807ddb8601abcdef5cf78f71a314227b6679ebf5").value();
    CHECK(is_valid_cookie(secret, reserved, address_of("203.0.113.203"), 1559727985));
    reserved.at(9) = 0;
    CHECK_FALSE(is_valid_cookie(secret, reserved, address_of("203.0.113.203"), 1559727985));
}

TEST_CASE("a hit allocates nothing") {
    World world;
    const SigningKey key{"example.test."};
    world.settings.resolver.validate = true;
    world.settings.trust_anchors = rrsets_of(key.ds());
    world.settings.rate_limit = 1'000'000;
    world.server(leaf_ip).serve(sign_zone(
        zone_records("example.test.", "www A 192.0.2.80\n*.wild CNAME www\nout CNAME host.home.test."), key));
    world.load_zone("home.test.", "host A 10.0.0.1");

    std::vector<Buffer> queries;
    for (const char* name :
         {"www.example.test.", "x.wild.example.test.", "nx.example.test.", "out.example.test.", "ns.test."}) {
        for (const How& how : {How{}, How{.dnssec_ok = true, .cookie = Buffer(8, 1)}, How{.edns = false}}) {
            CHECK(world.ask(name, RrType::a, how).rcode != Rcode::servfail);
            queries.push_back(query_for(name, RrType::a, how));
        }
    }
    std::vector<Buffer> buffers(queries.size(), Buffer(edns_udp_size));
    std::vector<Request> batch;
    batch.reserve(queries.size());
    for (std::size_t index = 0; index < queries.size(); ++index)
        batch.push_back({queries[index], {{address_of("127.0.0.1")}}, buffers[index]});

    const std::uint64_t hits = world.engine().counters().hits.value();
    const std::size_t allocations = graftd::test::allocation_count();
    world.engine().answer(batch);
    const std::size_t allocated = graftd::test::allocation_count() - allocations;
    CHECK(allocated == 0);
    CHECK(allocations > 0);
    CHECK(world.engine().counters().hits.value() == hits + batch.size());
}

}  // namespace
}  // namespace graftd::dns::testing
