#include "tests/dns/resolver/signed_world.hpp"

namespace graftd::dns::testing {
namespace {

std::size_t key_queries(const World& world) {
    return std::ranges::count(world.network.log, RrType::dnskey,
                              [](const Asked& asked) { return asked.question.type; });
}

TEST_CASE("validation adds no round trip to the descent") {
    SignedWorld world;
    SECTION("for a signed name") {
        const Answer answer = world.ask("www.example.test.");
        CHECK(answer.is_secure());
        CHECK(answer.took == 30ms);
        CHECK(world.questions_to(leaf_ip) == Lines{"www.example.test. A", "example.test. DNSKEY"});
        CHECK(key_queries(world) == 3);
    }
    SECTION("for an unsigned one, whose zone is not asked for keys") {
        CHECK(world.ask("www.plain.test.").took == 30ms);
        CHECK(key_queries(world) == 2);
    }
}

TEST_CASE("keys that are not needed are not asked for") {
    SignedWorld world;
    SECTION("when they are cached") {
        world.ask("www.example.test.");
        world.network.log.clear();
    }
    SECTION("with validation off") {
        world.settings.resolver.validate = false;
    }
    SECTION("under a negative trust anchor") {
        world.settings.resolver.insecure = {name_of("example.test.")};
    }
    CHECK(world.ask("ns.example.test.").lines().size() == 1);
    CHECK(key_queries(world) == 0);
}

TEST_CASE("keys that the first query does not bring are fetched in the usual way") {
    SignedWorld world;
    unsigned asked_for_keys = 0;
    const auto is_first = [&](const Asked& asked) {
        return asked.question.type == RrType::dnskey && asked_for_keys++ == 0;
    };
    SECTION("if it is lost") {
        world.server(leaf_ip).ignores = is_first;
    }
    SECTION("if its reply is bogus") {
        world.server(leaf_ip).rewrite = [&](const Asked& asked, Message& reply) {
            if (is_first(asked)) spoil_signature(reply);
        };
    }
    SECTION("if its reply is truncated") {
        world.server(leaf_ip).rewrite = [&](const Asked& asked, Message& reply) {
            if (is_first(asked)) reply.header.set(Flag::tc);
        };
    }
    const Answer answer = world.ask("www.example.test.");
    CHECK(answer.is_secure());
    CHECK(answer.took <= 30ms + unknown_server_timeout);
    CHECK(asked_for_keys == 2);
}

TEST_CASE("a server that refuses a zone is asked for its keys only once") {
    SignedWorld world;
    world.ask("www.plain.test.");
    world.server(leaf_ip).answer_all_with(Rcode::refused);
    world.network.log.clear();
    for (const char* name : {"a.example.test.", "b.example.test.", "c.example.test."})
        CHECK(world.ask(name).rcode == Rcode::servfail);
    CHECK(key_queries(world) == 1);
}

TEST_CASE("the keys of a forwarded zone are not asked of its own servers") {
    SignedWorld world;
    world.route(Route::Kind::forward, "test.", {"192.0.2.99"});
    world.route(Route::Kind::iterate, "example.test.", {});
    world.ask("www.example.test.");
    CHECK(world.questions_to(tld_ip) == Lines{"example.test. A"});
}

TEST_CASE("an answer from a zone that is known to be unsigned waits for no keys") {
    SignedWorld world;
    world.server(root_ip).rewrite = world.server(tld_ip).rewrite = [](const Asked& asked, Message& reply) {
        if (asked.question.type == RrType::dnskey) reply.answer.at(0).ttl = 10;
    };
    world.ask("www.plain.test.");
    world.pass(20s);
    world.network.log.clear();
    CHECK(world.ask("www.plain.test.", RrType::aaaa).rcode == Rcode::noerror);
    CHECK(world.queries() == 1);
}

}  // namespace
}  // namespace graftd::dns::testing
