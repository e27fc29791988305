// Each defence has a way back, which a forger cannot take.
#include "tests/dns/resolver/questions.hpp"
#include "tests/dns/support/matchers.hpp"

namespace graftd::dns::testing {
namespace {

bool has_every_defence(const Asked& asked) {
    return !is_lower_case(asked) && !asked.cookie.empty() && asked.transport == Transport::udp;
}

TEST_CASE("a denial or an error that mixed case has caused is not believed") {
    World world;
    const Rcode rcode = GENERATE(Rcode::nxdomain, Rcode::noerror, Rcode::refused, Rcode::servfail);
    world.server(leaf_ip).rewrite = [rcode](const Asked& asked, Message& reply) {
        if (is_lower_case(asked)) return;
        reply = reply_with("", "example.test. SOA . . 1 1 1 1 300");
        reply.rcode = rcode;
    };
    CHECK_THAT(world.explain("www.example.test."), mentions("lower case"));
    world.stop();
    const int missing_names = GENERATE(0, 5);
    for (int number = 0; number < missing_names; ++number)
        CHECK(world.ask(host(number)).rcode == Rcode::nxdomain);
    CHECK(world.ask("www.example.test.").lines() == www);

    world.pass(1s);
    world.network.log.clear();
    CHECK(world.ask("mail.example.test.").lines().size() == 1);
    CHECK(world.queries() == 1);
}

TEST_CASE("an address that copes with mixed case in one zone is still doubted in the next") {
    World world;
    world.delegate("shop NS ns.example");
    world.server(leaf_ip).serve("shop.test.", "www A 192.0.2.7\nmail A 192.0.2.7");
    world.server(leaf_ip).rewrite = [](const Asked& asked, Message& reply) {
        if (!is_lower_case(asked) && asked.question.name.is_within(name_of("shop.test."))) {
            reply = reply_with("", "shop.test. SOA . . 1 1 1 1 300");
            reply.rcode = Rcode::nxdomain;
        }
    };
    CHECK(world.ask("www.example.test.").lines() == www);
    CHECK(world.ask("www.shop.test.").lines().size() == 1);
    CHECK(world.ask("mail.shop.test.").took == 10ms);
    world.ask("mail.example.test.");
    CHECK(has_every_defence(world.network.log.back()));
}

TEST_CASE("a sound server pays for that doubt once, and keeps mixed case") {
    World world;
    if (GENERATE(false, true)) world.route(Route::Kind::stub, "example.test.", {leaf_ip});
    for (int number = 0; number < 20; ++number) world.ask(host(number));
    world.ask("www.example.test.");
    world.pass(1s);
    CHECK(world.queries_to(leaf_ip) == 23);
    world.ask(host(20));
    CHECK(world.queries_to(leaf_ip) == 24);
    CHECK(has_every_defence(world.network.log.back()));
}

TEST_CASE("forwarders get no mixed case, and both defences can be switched off") {
    World world;
    const bool forwards = GENERATE(false, true);
    if (forwards) world.route(Route::Kind::forward, ".", {leaf_ip});
    world.settings.resolver.mixed_case = world.settings.resolver.cookies = forwards;
    CHECK(world.ask("www.example.test.").lines() == www);
    for (const Asked& asked : world.network.log) {
        CHECK(is_lower_case(asked));
        CHECK(asked.cookie.empty() != forwards);
    }
}

TEST_CASE("a server that mishandles cookies is asked without them from then on") {
    World world;
    if (GENERATE(false, true)) world.route(Route::Kind::forward, ".", {leaf_ip});
    FakeServer& server = world.server(leaf_ip);
    SECTION("it replays another client's") {
        server.rewrite = [](const Asked&, Message& reply) { reply.cookie = Buffer(24, 9); };
    }
    SECTION("it drops any option") {
        server.ignores = [](const Asked& asked) { return !asked.cookie.empty(); };
    }
    SECTION("it takes an option for an error") {
        server.rewrite = [](const Asked& asked, Message& reply) {
            if (!asked.cookie.empty()) reply = {.rcode = Rcode::formerr, .has_edns = true};
        };
    }
    CHECK_THAT(world.explain("www.example.test."), mentions("without a cookie"));
    CHECK(world.ask("www.example.test.").took <= 30ms);
    CHECK(world.network.log.back().has_edns);
}

TEST_CASE("a server that loses its cookie and takes no TCP is still used") {
    World world;
    FakeServer& server = world.server(leaf_ip);
    server.rewrite = [](const Asked& asked, Message& reply) { (reply.cookie = asked.cookie).resize(16); };
    world.ask("mail.example.test.");
    server.recover();
    server.ignores = [](const Asked& asked) { return asked.transport == Transport::tcp; };
    CHECK(world.ask("www.example.test.").lines() == www);
}

TEST_CASE("neither a slow name nor one forged header takes away a cookie that works") {
    World world;
    world.route(Route::Kind::forward, ".", {leaf_ip});
    FakeServer& server = world.server(leaf_ip);
    server.rewrite = [](const Asked& asked, Message& reply) { (reply.cookie = asked.cookie).resize(16); };
    world.ask("mail.example.test.");
    server.round_trip = 2s;
    server.forge = [left = GENERATE(0, 1)](const Asked&, Buffer real) mutable -> std::optional<Buffer> {
        if (left-- <= 0) return std::nullopt;
        real.resize(3);
        real.push_back(std::to_underlying(Rcode::formerr) & 0xf);
        real.resize(Header::size);
        return real;
    };
    CHECK(world.ask("www.example.test.").lines() == www);
    world.ask(host(1));
    for (const Asked& asked : world.network.log) CHECK_FALSE(asked.cookie.empty());
}

TEST_CASE("a flood of missing names does not let one reply in lower case through") {
    World world;
    world.route(Route::Kind::stub, "example.test.", {leaf_ip});
    for (int number = 0; number < 5; ++number) world.ask(host(number));
    FakeServer forger;
    forger.serve("example.test.", "* A 6.6.6.6");
    world.server(leaf_ip).forge = [&, left = 1](const Asked& asked, const Buffer&) mutable {
        return left-- > 0 ? forger.respond(asked) : std::nullopt;
    };
    CHECK(world.ask(host(5)).rcode == Rcode::nxdomain);
}

TEST_CASE("a server whose UDP replies never arrive is asked over TCP") {
    World world;
    world.server(leaf_ip).ignores = [](const Asked& asked) { return asked.transport == Transport::udp; };
    CHECK(world.ask("www.example.test.").lines() == www);
    CHECK(world.ask("mail.example.test.").took == 10ms);
}

TEST_CASE("lost packets cost a server none of its defences") {
    World world;
    world.server(leaf_ip).ignores = [left = GENERATE(1, 2, 3)](const Asked&) mutable { return left-- > 0; };
    CHECK(world.ask("www.example.test.").lines() == www);
    world.pass(1s);
    world.ask("mail.example.test.");
    CHECK(has_every_defence(world.network.log.back()));
}

TEST_CASE("a forged reply that comes first changes neither the answer nor later queries") {
    World world;
    FakeServer forger;
    forger.serve("example.test.", "* A 6.6.6.6");
    SECTION("in the wrong case") {
        forger.mangle = [](const Asked& asked, Buffer& wire) {
            std::ranges::copy(lower_case(asked.question.name).wire(), wire.begin() + Header::size);
        };
    }
    SECTION("with the wrong cookie") {
        forger.rewrite = [](const Asked&, Message& reply) { reply.cookie = Buffer(24, 9); };
    }
    SECTION("FORMERR") {
        forger.answer_all_with(Rcode::formerr);
    }
    SECTION("an error with no question") {
        forger.answer_all_with(Rcode::refused);
        forger.mangle = [](const Asked&, Buffer& wire) {
            wire.resize(4);
            wire.resize(Header::size);
        };
    }
    SECTION("malformed") {
        forger.mangle = [](const Asked&, Buffer& wire) { wire.resize(wire.size() - 14); };
    }
    world.server(leaf_ip).forge = [&](const Asked& asked, const Buffer&) { return forger.respond(asked); };
    CHECK(world.ask("www.example.test.").lines() == www);
    CHECK(world.ask("mail.example.test.").took == 10ms);
    CHECK(world.queries_to(leaf_ip) == 2);
    CHECK(has_every_defence(world.network.log.back()));
}

}  // namespace
}  // namespace graftd::dns::testing
