#include "tests/dns/resolver/signed_world.hpp"

namespace graftd::dns::testing {
namespace {

// The leaf's reply for `link.example.test.`, which leads to `target` and carries our cookie.
void follow_alias_to(World& world, std::string_view target, bool is_authoritative = true) {
    const std::string chain = fmt::format("link.example.test. CNAME {0}\n{0} A 192.0.2.66", target);
    world.server(leaf_ip).rewrite = [=](const Asked& asked, Message& reply) {
        if (asked.is("link.example.test.")) {
            reply = reply_with(chain);
            reply.header.set(Flag::aa, is_authoritative);
        }
        reply.cookie = asked.cookie;
    };
}

TEST_CASE("aliases within one signed zone take one query") {
    SignedWorld world;
    world.sign_leaf({}, "one CNAME two\ntwo CNAME www");
    const Answer answer = world.ask("one.example.test.");
    CHECK(answer.lines().size() == 3);
    CHECK(answer.is_secure());
    CHECK(answer.took == 30ms);
}

TEST_CASE("an unsigned target is taken only from a reply that has our cookie") {
    World world;
    world.server(leaf_ip).serve("example.test.", "link CNAME www\nwww A 192.0.2.80");
    const bool has_cookie = GENERATE(true, false);
    if (has_cookie)
        world.server(leaf_ip).rewrite = [](const Asked& asked, Message& reply) {
            reply.cookie = asked.cookie;
        };
    CHECK(world.ask("link.example.test.").lines().back() == www.front());
    CHECK(world.queries_to(leaf_ip) == (has_cookie ? 1 : 2));
}

TEST_CASE("a signed alias does not vouch for a target in an unsigned child") {
    SignedWorld world;
    world.sign_leaf({}, "link CNAME www.sub\nsub NS ns.sub\nns.sub A 192.0.2.4");
    world.server("192.0.2.4").serve("sub.example.test.", "www A 192.0.2.7");
    world.server(leaf_ip).rewrite = [](const Asked& asked, Message& reply) {
        if (asked.is("link.example.test."))
            reply.answer.push_back(rrsets_of("www.sub.example.test. A 192.0.2.66").at(0));
    };
    CHECK(world.ask("link.example.test.").lines().back() == "www.sub.example.test. A 192.0.2.7");
}

TEST_CASE("a target that comes with its alias must pass validation") {
    SignedWorld world;
    world.sign_leaf({}, "link CNAME www");
    world.server(leaf_ip).rewrite = [](const Asked& asked, Message& reply) {
        if (asked.is("link.example.test.")) reply.answer.at(1).packed_records.back() ^= 1;
    };
    const Answer answer = world.ask("link.example.test.");
    CHECK(answer.lines().back() == www.front());
    CHECK(answer.is_secure());
    CHECK(answer.took == 40ms);
}

TEST_CASE("a server's word on a target counts only where it would be asked") {
    World world;
    world.server(leaf_ip).serve("example.test.", "www A 192.0.2.7\nsub NS ns.sub\nns.sub A 192.0.2.4");
    world.server("192.0.2.4")
        .serve("sub.example.test.", "www A 192.0.2.7")
        .serve("other.test.", "www A 192.0.2.7");
    SECTION("not in another zone") {
        world.delegate("other NS ns.other\nns.other A 192.0.2.4");
        follow_alias_to(world, "www.other.test.");
    }
    SECTION("not below a known cut") {
        world.ask("sub.example.test.", RrType::soa);
        follow_alias_to(world, "www.sub.example.test.");
    }
    SECTION("not under a route") {
        world.route(Route::Kind::stub, "sub.example.test.", {"192.0.2.4"});
        follow_alias_to(world, "www.sub.example.test.");
    }
    SECTION("not without AA") {
        follow_alias_to(world, "www.example.test.", false);
    }
    CHECK_THAT(world.ask("link.example.test.").lines().back(), mentions("A 192.0.2.7"));
}

}  // namespace
}  // namespace graftd::dns::testing
