// Faults that show only together, or only at one moment.
#include "tests/dns/resolver/questions.hpp"
#include "tests/dns/resolver/signed_world.hpp"

namespace graftd::dns::testing {
namespace {

void reject_edns(const Asked& asked, Message& reply) {
    if (asked.has_edns) reply = {.rcode = Rcode::formerr};
}

// The host sleeps as soon as so many questions of this type have gone out.
std::shared_ptr<const Answer> ask_across_sleep(World& world, RrType awaited, int count = 1) {
    auto answer = world.send(query_for("www.example.test.", RrType::a));
    const auto type_of = [](const Asked& asked) { return asked.question.type; };
    while (std::ranges::count(world.network.log, awaited, type_of) < count) REQUIRE(world.network.run_next());
    world.network.clock.elapsed += 8h;
    world.pass(1ms);
    return answer;
}

TEST_CASE("EDNS is not demanded of a server whose signatures no anchor calls for") {
    SignedWorld world;
    SECTION("the root, where it has no anchor") {
        world.settings.trust_anchors.clear();
        world.server(root_ip).rewrite = reject_edns;
        CHECK(world.ask("www.example.test.").lines() == www);
    }
    SECTION("a zone on the way down to an anchor") {
        world.settings.trust_anchors = rrsets_of(world.key.ds());
        world.server(tld_ip).rewrite = reject_edns;
        CHECK(world.ask("www.example.test.").is_secure());
    }
    SECTION("a zone that has a DS, below one that is listed as insecure") {
        world.settings.resolver.insecure = {name_of("test.")};
        world.server(leaf_ip).rewrite = reject_edns;
        CHECK(world.ask("www.example.test.").lines() == www);
    }
}

TEST_CASE("a TTL runs while the keys are fetched") {
    SignedWorld world;
    world.server(tld_ip).round_trip = 2s;
    lose_first_key_query(world.server(tld_ip));
    const Answer answer = world.ask("www.example.test.");
    REQUIRE(answer.is_secure());
    CHECK(answer.answer.front().ttl <= 58);
}

TEST_CASE("a reply that waited for its keys while the host slept is not cached") {
    SignedWorld world;
    lose_first_key_query(world.server(leaf_ip));
    const auto answer =
        ask_across_sleep(world, RrType::dnskey, 4);  // one for each zone, and the leaf's again
    REQUIRE(answer->arrived);
    world.sign_leaf({}, "www 60 A 192.0.2.81");
    world.settings.cache.serve_stale = false;
    world.shared().configure(world.settings);
    CHECK(world.ask("www.example.test.", RrType::a, {.cd = true}).lines().size() == 2);
}

TEST_CASE("the time that the host sleeps is not taken for a round trip") {
    World world;
    world.route(Route::Kind::stub, "example.test.", {leaf_ip});
    REQUIRE(ask_across_sleep(world, RrType::a)->arrived);
    world.server(leaf_ip).ignores = [lost = false](const Asked&) mutable {
        return !std::exchange(lost, true);
    };
    const Answer answer = world.ask("mail.example.test.");
    CHECK(answer.rcode == Rcode::noerror);
    CHECK(answer.took < 1s);
}

TEST_CASE("a slow server that drops mixed case is heard on the last try") {
    World world;
    world.server(leaf_ip).round_trip = 3450ms;
    world.server(leaf_ip).ignores = [](const Asked& asked) { return !is_lower_case(asked); };
    CHECK(world.ask("www.example.test.").lines() == www);
}

TEST_CASE("an empty reply is not preferred to a server that was silent a while ago") {
    World world;
    world.route(Route::Kind::stub, "example.test.", {leaf_ip, "192.0.2.4"});
    world.server("192.0.2.4").answer_all_with(Rcode::noerror);
    world.server("192.0.2.4").round_trip = 1ms;
    world.network.is_down = true;
    REQUIRE(world.ask("www.example.test.").rcode == Rcode::servfail);
    world.network.is_down = false;
    world.pass(20s);
    CHECK(world.ask("www.example.test.").lines() == www);
}

TEST_CASE("an empty reply is not preferred to a server that has yet to be asked in lower case") {
    World world;
    world.route(Route::Kind::stub, "example.test.", {leaf_ip, "192.0.2.4"});
    world.server(leaf_ip).ignores = [](const Asked& asked) { return !is_lower_case(asked); };
    world.server("192.0.2.4").answer_all_with(Rcode::noerror);
    for (int number = 0; number < 3; ++number) world.send(query_for(host(number), RrType::a));
    CHECK(world.ask("www.example.test.").lines() == www);
}

TEST_CASE("a server that was down long ago is not down again after one lost query") {
    World world;
    world.server(leaf_ip).fall_silent();
    for (int number = 0; number < 10; ++number) world.ask(host(number));
    world.pass(1min);
    world.server(leaf_ip).ignores = [lost = 0](const Asked&) mutable { return ++lost <= 2; };
    CHECK(world.ask("www.example.test.").lines() == www);
}

TEST_CASE("silence about a child zone is not held against its parent on the same server") {
    World world;
    world.server(leaf_ip).ignores = [](const Asked& asked) {
        return asked.question.name.is_within(name_of("child.example.test."));
    };
    for (int number = 0; number < 30; ++number) {
        world.send(query_for(fmt::format("n{}.child.example.test.", number), RrType::a));
        world.pass(500ms);
    }
    const auto other = world.send(query_for("mail.example.test.", RrType::a));
    CHECK(world.ask("www.example.test.").lines() == www);
    world.pass(1s);
    CHECK(other->lines().size() == 1);
}

TEST_CASE("a bogus reply is kept only briefly while another server cannot be heard") {
    SignedWorld world;
    world.sign_tld(world.key.ds() + "example NS second.example\nsecond.example A 192.0.2.5");
    world.server("192.0.2.5").serve(world.leaf_zone).unreachable = true;
    world.tamper(RrType::dnskey, spoil_signature);
    CHECK(world.ask("www.example.test.").rcode == Rcode::servfail);
    CHECK(world.ask("a.wild.example.test.").rcode == Rcode::servfail);
    world.server("192.0.2.5").unreachable = false;
    world.pass(5s);
    CHECK(world.ask("www.example.test.").is_secure());
    CHECK(world.ask("a.wild.example.test.").is_secure());
}

TEST_CASE("one truncated reply does not fail a server whose TCP is silent") {
    World world;
    world.server(leaf_ip).ignores = [](const Asked& asked) { return asked.transport == Transport::tcp; };
    world.server(leaf_ip).mangle = [left = 1](const Asked&, Buffer& wire) mutable {
        if (left-- > 0) wire[2] |= 0x02;
    };
    CHECK(world.ask("www.example.test.").lines() == www);
}

TEST_CASE("an empty reply waits for a server whose address is slow to find") {
    World world;
    world.delegate("mixed NS empty.mixed\nempty.mixed A 192.0.2.4\nmixed NS good.example");
    world.server("192.0.2.4").answer_all_with(Rcode::noerror);
    world.server(leaf_ip).serve("example.test.", "good A 192.0.2.5").round_trip = 4s;
    world.server("192.0.2.5").serve("mixed.test.", "www A 192.0.2.7");
    CHECK(world.ask("www.mixed.test.").lines().size() == 1);
}

TEST_CASE("an address that has just been found is asked at once") {
    World world;
    world.delegate("mixed NS silent.mixed\nsilent.mixed A 192.0.2.4\nmixed NS good.example");
    world.server(leaf_ip).serve("example.test.", "good A 192.0.2.5").round_trip = 100ms;
    world.server("192.0.2.5").serve("mixed.test.", "www A 192.0.2.7");
    CHECK(world.ask("www.mixed.test.").took == 30ms + unknown_server_timeout + 100ms + 10ms);
}

TEST_CASE("forged truncation does not fail a server without TCP") {
    World world;
    world.server(leaf_ip).ignores = [](const Asked& asked) { return asked.transport == Transport::tcp; };
    world.server(leaf_ip).forge = [](const Asked& asked, Buffer real) -> std::optional<Buffer> {
        if (asked.transport == Transport::tcp) return std::nullopt;
        real.resize(4);
        real.resize(Header::size);
        real[2] |= 0x02;
        return real;
    };
    CHECK(world.ask("www.example.test.").lines() == www);
}

TEST_CASE("what fails for a bogus key is kept no longer than that key") {
    SignedWorld world;
    world.tamper(RrType::dnskey, spoil_signature);
    world.ask("www.example.test.");
    world.pass(50s);
    world.server(leaf_ip).recover();
    CHECK(world.ask("a.wild.example.test.").rcode == Rcode::servfail);
    world.pass(11s);
    CHECK(world.ask("a.wild.example.test.").is_secure());
}

TEST_CASE("a question that still has a query out goes on after a long lack of sockets") {
    World world;
    world.server(leaf_ip).ignores = [left = 1](const Asked&) mutable { return left-- > 0; };
    const auto answer = world.send(query_for("www.example.test.", RrType::a));
    world.pass(100ms);
    world.network.out_of_sockets = true;
    world.pass(2s);
    world.network.out_of_sockets = false;
    world.pass(1s);
    CHECK(answer->lines() == www);
}

TEST_CASE("a refusal of part of a name does not wait for look-ups of other servers") {
    World world;
    add_top_level_domain(world, "arpa",
                         "dead NS ns.dead\nns.dead A 192.0.2.9\n"
                         "mixed NS ns.mixed\nns.mixed A 192.0.2.4\nmixed NS other.dead");
    world.server("192.0.2.4").serve("mixed.arpa.", "a.b A 192.0.2.7").rewrite = [](const Asked& asked,
                                                                                   Message& reply) {
        if (asked.is("b.mixed.arpa.")) reply = {.rcode = Rcode::refused};
    };
    CHECK(world.ask("a.b.mixed.arpa.").took == 40ms);
}

TEST_CASE("zones that depend on each other are entered by the one server outside the cycle") {
    World world;
    world.network.seed(GENERATE(range(0, 20)));
    world.delegate("one NS a.two\none NS b.two\none NS c.two\none NS good.example\ntwo NS ns.one");
    world.server(leaf_ip).serve("example.test.", "good A 192.0.2.4");
    world.server("192.0.2.4").serve("one.test.", "* A 192.0.2.4").serve("two.test.", "* A 192.0.2.4");
    CHECK(world.ask("www.one.test.").lines().size() == 1);
}

}  // namespace
}  // namespace graftd::dns::testing
