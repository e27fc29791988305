#include <set>

#include "dns/cache/cache_link.hpp"
#include "tests/dns/resolver/questions.hpp"
#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/world.hpp"

namespace graftd::dns::testing {
namespace {

TEST_CASE("IDs and the case of names differ from query to query") {
    World world;
    for (int number = 0; number < 100; ++number) world.ask(host(number));
    std::set<std::uint16_t> ids;
    std::set<std::string> spellings;
    for (const Asked& asked : world.network.log) {
        ids.insert(asked.header.id);
        spellings.insert(to_text(asked.question.name.suffix(2)));
    }
    CHECK(ids.size() > 90);
    CHECK(spellings.size() > 80);
}

TEST_CASE("a reply that does not match its query is ignored") {
    World world;
    constexpr std::size_t type_at = Header::size + sizeof "www.example.test." + 1;
    // The ID, QR, the opcode, the name, the type and the class.
    const auto [offset, bits] = GENERATE_COPY(table<std::size_t, std::uint8_t>(
        {{1, 0x01}, {2, 0x80}, {2, 0x20}, {Header::size + 1, 0x01}, {type_at, 0x02}, {type_at + 2, 0x02}}));
    world.server(leaf_ip).mangle = [offset, bits](const Asked&, Buffer& wire) { wire.at(offset) ^= bits; };
    const Answer answer = world.ask("www.example.test.");
    CHECK(answer.rcode == Rcode::servfail);
    CHECK_THAT(answer.why(), mentions("192.0.2.3:53 did not answer"));
}

TEST_CASE("a server that does not keep case is asked again without, and that is remembered") {
    World world;
    const std::string name = "a-long-name-so-that-some-letter-is-sure-to-be-upper-case.example.test.";
    world.server(leaf_ip).mangle = [](const Asked& asked, Buffer& wire) {
        std::ranges::copy(lower_case(asked.question.name).wire(), wire.begin() + Header::size);
    };
    world.server(leaf_ip).serve("example.test.", "* A 192.0.2.7");
    CHECK(world.ask(name).lines().size() == 1);
    CHECK(world.queries_to(leaf_ip) == 2);
    CHECK(world.ask("x" + name).lines().size() == 1);
    CHECK(world.queries_to(leaf_ip) == 3);
}

TEST_CASE("a server that drops names in mixed case gets a plain one on the last try, and from then on") {
    World world;
    world.server(leaf_ip).ignores = std::not_fn(is_lower_case);
    world.ask("a-long-name-so-that-some-letter-is-sure-to-be-upper-case.example.test.");
    const Answer next = world.ask("www.example.test.");
    CHECK(next.lines() == www);
    CHECK(next.took == 10ms);
}

TEST_CASE("a server that knows no EDNS is asked without it") {
    World world;
    world.server(leaf_ip).rewrite = [](const Asked& asked, Message& reply) {
        if (asked.has_edns) reply = {.rcode = Rcode::formerr};
    };
    CHECK(world.ask("www.example.test.").lines() == www);
    CHECK(world.queries_to(leaf_ip) == 2);
    world.ask("mail.example.test.");
    CHECK(world.queries_to(leaf_ip) == 3);

    world.pass(std::chrono::seconds{ServerFacts::lifetime});
    world.server(leaf_ip).recover();
    world.ask("www.example.test.");
    CHECK(world.network.log.back().has_edns);
}

TEST_CASE("a truncated or unreadable reply is asked for again over TCP") {
    World world;
    world.server(leaf_ip).mangle = [cut_short = GENERATE(false, true)](const Asked& asked, Buffer& wire) {
        if (asked.transport != Transport::udp) return;
        if (cut_short) {
            wire.resize(wire.size() - 14);
        } else {
            wire[2] |= 0x02;
        }
    };
    CHECK(world.ask("www.example.test.").lines() == www);
    CHECK(world.network.log.back().transport == Transport::tcp);
}

TEST_CASE("a server that gives no cookie never sees the same one of ours twice, until it gives one") {
    World world;
    world.ask("mail.example.test.");
    std::set<Buffer> seen;
    for (int number = 0; number < 5; ++number) {
        world.ask(host(number));
        CHECK(world.network.log.back().cookie.size() == client_cookie_size);
        CHECK(seen.insert(world.network.log.back().cookie).second);
    }

    const Buffer server_part(16, 0x5c);
    world.server(leaf_ip).rewrite = [&](const Asked& asked, Message& reply) {
        reply.cookie.assign(asked.cookie.begin(), asked.cookie.begin() + client_cookie_size);
        append(reply.cookie, server_part);
    };
    for (int number = 5; number < 8; ++number) world.ask(host(number));
    CHECK(world.network.log.back().cookie.size() == client_cookie_size + server_part.size());
}

TEST_CASE("a server that begins to demand cookies gets its own back at once, over UDP") {
    World world;
    world.ask("mail.example.test.");
    world.ask(host(1));
    world.server(leaf_ip).rewrite = [](const Asked& asked, Message& reply) {
        Buffer both{asked.cookie.begin(), asked.cookie.begin() + client_cookie_size};
        append(both, Bytes{asked.cookie}.first(client_cookie_size));
        if (asked.cookie != both) reply = {.rcode = Rcode::badcookie};
        reply.cookie = both;
    };
    const std::size_t before = world.queries();
    CHECK(world.ask("www.example.test.").lines() == www);
    CHECK(world.queries() == before + 2);
    CHECK(world.network.log.back().transport == Transport::udp);
}

TEST_CASE("cookies are exchanged with servers that take them") {
    World world;
    const Buffer server_part(16, 0x5c);
    FakeServer& server = world.server(leaf_ip);
    server.rewrite = [&](const Asked& asked, Message& reply) {
        reply.cookie.assign(asked.cookie.begin(), asked.cookie.begin() + client_cookie_size);
        append(reply.cookie, server_part);
    };
    world.ask("mail.example.test.");
    const Buffer client_part = world.network.log.back().cookie;
    CHECK(client_part.size() == client_cookie_size);
    CHECK(client_part != world.network.log.front().cookie);

    SECTION("the server's part is sent back") {
        world.ask(host(2));
        Buffer both = client_part;
        append(both, server_part);
        CHECK(world.network.log.back().cookie == both);
    }
    SECTION("a reply with another client's cookie is believed only over TCP") {
        server.rewrite = [](const Asked& asked, Message& reply) {
            if (asked.transport == Transport::udp) reply = reply_with("www.example.test. A 6.6.6.6");
            reply.cookie = Buffer(24, 0);
        };
        CHECK(world.ask("www.example.test.").lines() == www);
    }
    SECTION("neither part follows us to a new address") {
        world.network.own_v4 = address_of("198.51.100.201");
        world.ask("www.example.test.");
        CHECK(world.network.log.back().cookie.size() == client_cookie_size);
        CHECK(world.network.log.back().cookie != client_part);
    }
    SECTION("BADCOOKIE is first answered with the new cookie") {
        const Buffer new_part(8, 0x77);
        server.rewrite = [&](const Asked& asked, Message& reply) {
            if (!std::ranges::equal(Bytes{asked.cookie}.last(8), new_part))
                reply = {.rcode = Rcode::badcookie};
            reply.cookie = client_part;
            append(reply.cookie, new_part);
        };
        CHECK(world.ask("www.example.test.").took == 20ms);
        CHECK(world.network.log.back().transport == Transport::udp);
    }
    SECTION("a reply that has lost its cookie is believed only over TCP") {
        server.recover();
        CHECK(world.ask("www.example.test.").lines() == www);
        CHECK(world.network.log.back().transport == Transport::tcp);
        world.ask(host(2));
        CHECK(world.network.log.back().transport == Transport::udp);
    }
    SECTION("BADCOOKIE that goes on is got over by TCP") {
        server.rewrite = [](const Asked& asked, Message& reply) {
            if (asked.transport == Transport::udp)
                reply = {.rcode = Rcode::badcookie, .cookie = asked.cookie};
        };
        CHECK(world.ask("www.example.test.").lines() == www);
    }
}

TEST_CASE("identical questions go upstream once, whoever needs them") {
    World world;
    std::vector<std::shared_ptr<const Answer>> answers;
    for (const char* name : {"www.example.test.", "WWW.example.test.", "mail.example.test."}) {
        for (const bool dnssec_ok : {false, true})
            answers.push_back(world.send(query_for(name, RrType::a, {.dnssec_ok = dnssec_ok})));
    }
    world.pass(1s);
    for (const auto& answer : answers) CHECK(answer->answer.size() == 1);
    CHECK(to_text(answers[2]->question->name) == "WWW.example.test.");
    CHECK(world.queries_to(tld_ip) == 1);
    CHECK(world.queries_to(leaf_ip) == 2);
}

struct TwoServers : World {
    TwoServers() {
        delegate("example NS far.example\nfar.example A 192.0.2.4");
        server("192.0.2.4").serve("example.test.", "").round_trip = 150ms;
        for (int number = 0; number < 4; ++number) ask(host(number));
        network.log.clear();
    }
};

TEST_CASE("the nearer server is preferred") {
    TwoServers world;
    for (int number = 10; number < 30; ++number) world.ask(host(number));
    CHECK(world.queries_to(leaf_ip) == 20);
    CHECK(world.queries() == 20);
}

TEST_CASE("a server that falls silent costs one short wait, and is probed until it is back") {
    TwoServers world;
    world.server(leaf_ip).fall_silent();
    CHECK(world.ask(host(10)).took == min_server_timeout + 150ms);
    for (int number = 11; number < 20; ++number) {
        world.pass(1s);
        CHECK(world.ask(host(number)).took == 150ms);
    }
    world.server(leaf_ip).recover();
    world.pass(3s);
    world.ask(host(20));
    CHECK(world.ask(host(21)).took == 10ms);
}

TEST_CASE("a slow server is still heard after the next has been tried") {
    World world;
    world.server(leaf_ip).round_trip = 2500ms;
    const Answer answer = world.ask("www.example.test.");
    CHECK(answer.lines() == www);
    CHECK(answer.took == 2520ms);
}

TEST_CASE("service is back within ten seconds of the network") {
    World world;
    if (GENERATE(false, true)) world.route(Route::Kind::forward, ".", {leaf_ip});
    world.settings.cache.serve_stale = false;
    world.ask("www.example.test.");
    world.network.is_down = true;
    const int outage = 120 + GENERATE(range(0, 7));
    for (int second = 0; second < outage; ++second) {
        world.send(query_for("www.example.test.", RrType::a));
        world.send(query_for(host(second), RrType::a));
        world.pass(1s);
    }
    world.network.is_down = false;
    const Instant restored = world.network.clock.now();
    while (world.ask("www.example.test.").rcode != Rcode::noerror &&
           world.network.clock.now() < restored + 1min)
        world.pass(100ms);
    CHECK(world.network.clock.now() - restored < 10s);
}

TEST_CASE("one stall under load does not count as being down") {
    World world;
    world.ask(host(0));
    world.server(leaf_ip).round_trip = 1s;
    for (int number = 1; number < 100; ++number) world.send(query_for(host(number), RrType::a));
    world.pass(500ms);
    CHECK(world.ask("www.example.test.").lines() == www);
}

TEST_CASE("the random case of a query does not show in the answer") {
    World world;
    world.server(leaf_ip).serve("example.test.", "@ MX 0 mail");
    world.ask("example.test.", RrType::mx);
    const EntryPtr cached =
        CacheLink{world.shared().cache}.find(name_of("example.test."), RrType::mx, false, 0);
    CHECK(to_text(NameView{cached->rrset().records.front().subspan(2)}) == "mail.example.test.");
}

TEST_CASE("a dead zone is left in peace") {
    World world;
    world.server(leaf_ip).fall_silent();
    for (int number = 0; number < 10; ++number) world.ask(host(number));
    world.network.log.clear();
    for (int number = 10; number < 1010; ++number) {
        world.send(query_for(host(number), RrType::a));
        world.pass(10ms);
    }
    CHECK(world.queries() <= 6);
    CHECK(world.queries() >= 4);
}

TEST_CASE("a failure is cached, for twice as long each time") {
    World world;
    world.server(leaf_ip).answer_all_with(Rcode::servfail);
    std::vector<std::int64_t> gaps;
    for (std::int64_t second = 0, last = 0; second < 200; ++second) {
        const std::size_t before = world.queries();
        CHECK_THAT(world.ask("www.example.test.").why(), mentions("answered SERVFAIL"));
        if (world.queries() > before && second > 0) gaps.push_back(second - std::exchange(last, second));
        world.pass(1s);
    }
    CHECK(gaps == std::vector<std::int64_t>{5, 10, 20, 40, 60, 60});
}

TEST_CASE("running out of sockets is neither cached nor held against the server") {
    World world;
    world.network.out_of_sockets = true;
    const Answer answer = world.ask("www.example.test.");
    CHECK(answer.ede() == Ede::network_error);
    CHECK_THAT(answer.why(), mentions("out of sockets"));
    world.network.out_of_sockets = false;
    CHECK(world.ask("www.example.test.").took == 30ms);
}

}  // namespace
}  // namespace graftd::dns::testing
