#include "tests/dns/resolver/questions.hpp"
#include "tests/dns/support/matchers.hpp"

namespace graftd::dns::testing {
namespace {

// Asks twice, since the answers from the network and from the cache must agree.
Answer ask_twice(World& world, std::string_view name, RrType type = RrType::a) {
    Answer cold = world.ask(name, type);
    world.pass(50ms);
    const std::size_t queries = world.queries();
    const Answer cached = world.ask(name, type);
    CHECK(cached.rcode == cold.rcode);
    CHECK(cached.lines() == cold.lines());
    CHECK(cached.why() == cold.why());
    CHECK(world.queries() == queries);
    return cold;
}

TEST_CASE("nothing goes upstream until a client asks, and then the root is primed once") {
    World world;
    world.pass(1h);
    CHECK(world.queries() == 0);

    CHECK(ask_twice(world, "www.example.test.").lines() == www);
    CHECK(world.ask("other.").rcode == Rcode::nxdomain);
    CHECK(world.questions_to(root_ip) == Lines{". NS", "test. A", "other. A"});
}

TEST_CASE("the primed root servers replace the hints, which remain as a last resort") {
    World world;
    world.server(root_ip).rewrite = [](const Asked& asked, Message& reply) {
        if (asked.is(".")) reply = reply_with(". NS new.root.", "", "new.root. A 192.0.2.9");
    };
    world.ask("www.example.test.");
    CHECK(world.ask("other.").rcode == Rcode::nxdomain);
    CHECK(world.questions_to("192.0.2.9") == Lines{"other. A"});
}

TEST_CASE("resolution starts from the deepest cached cut") {
    World world;
    world.ask("www.example.test.");
    world.network.log.clear();
    CHECK(world.ask("mail.example.test.").lines() == Lines{"mail.example.test. A 192.0.2.25"});
    CHECK(world.queries() == 1);
}

TEST_CASE("a resolution does not wait for the writer") {
    World world;
    const auto first = world.send(query_for("www.example.test.", RrType::a));
    while (world.network.run_next()) {
    }
    world.network.log.clear();
    CHECK(world.send(query_for("www.example.test.", RrType::a))->lines() == www);
    const auto sibling = world.send(query_for("mail.example.test.", RrType::a));
    CHECK(world.questions_to(leaf_ip) == Lines{"mail.example.test. A"});
    CHECK(world.queries() == 1);
}

TEST_CASE("each zone sees only as much of the name as it needs") {
    World world;
    add_top_level_domain(world, "arpa");
    world.server(leaf_ip).serve("example.arpa.", "a.b.c MX 0 .\nx.b.c MX 0 .");
    SECTION("and what has no cut is not asked about again") {
        world.ask("a.b.c.example.arpa.", RrType::mx);
        world.ask("x.b.c.example.arpa.", RrType::mx);
        CHECK(world.questions_to(tld_ip) == Lines{"example.arpa. A"});
        CHECK(world.questions_to(leaf_ip) == Lines{"c.example.arpa. A", "b.c.example.arpa. A",
                                                   "a.b.c.example.arpa. MX", "x.b.c.example.arpa. MX"});
    }
    SECTION("unless that is switched off") {
        world.settings.resolver.qname_minimisation = false;
        world.ask("a.b.c.example.arpa.", RrType::mx);
        CHECK(world.questions_to(tld_ip) == Lines{"a.b.c.example.arpa. MX"});
    }
}

TEST_CASE("minimisation ends at the registered domain") {
    World world;
    add_top_level_domain(world, "au");
    SECTION("under a generic domain, at once") {
        world.server(leaf_ip).serve("example.test.", "a.b.c A 192.0.2.7");
        CHECK(world.ask("a.b.c.example.test.").took == 30ms);
        CHECK(world.questions_to(root_ip).back() == "test. A");
        CHECK(world.questions_to(tld_ip) == Lines{"example.test. A"});
        CHECK(world.questions_to(leaf_ip) == Lines{"a.b.c.example.test. A"});
    }
    SECTION("under a country's, after one label") {
        world.server(leaf_ip).serve("example.au.", "a.b.c A 192.0.2.7");
        world.ask("a.b.c.example.AU.");
        CHECK(world.questions_to(leaf_ip) == Lines{"c.example.au. A", "a.b.c.example.au. A"});
    }
    SECTION("so a country's second-level registry sees only the domain") {
        world.server(leaf_ip).serve("example.au.", "shop NS ns.shop\nns.shop A 192.0.2.4");
        world.server("192.0.2.4").serve("shop.example.au.", "www A 192.0.2.7");
        CHECK(world.ask("www.shop.example.au.").lines().size() == 1);
        CHECK(world.questions_to(leaf_ip) == Lines{"shop.example.au. A"});
    }
}

TEST_CASE("minimisation falls back to the whole name") {
    World world;
    add_top_level_domain(world, "arpa");
    FakeServer& server = world.server(leaf_ip).serve("example.arpa.", "a.b.c A 192.0.2.7");
    SECTION("when an empty non-terminal is denied or refused") {
        const Rcode rcode = GENERATE(Rcode::nxdomain, Rcode::refused, Rcode::servfail);
        server.rewrite = [rcode](const Asked& asked, Message& reply) {
            if (!asked.is("a.b.c.example.arpa.")) reply.rcode = rcode;
        };
    }
    SECTION("when it is ignored") {
        server.ignores = [](const Asked& asked) { return !asked.is("a.b.c.example.arpa."); };
    }
    CHECK(ask_twice(world, "a.b.c.example.arpa.").lines() == Lines{"a.b.c.example.arpa. A 192.0.2.7"});
}

TEST_CASE("an answer counts though AA is clear") {
    World world;
    world.server(leaf_ip).rewrite = [](const Asked&, Message& reply) { reply.header.set(Flag::aa, false); };
    CHECK(ask_twice(world, "www.example.test.").lines() == www);
}

TEST_CASE("a child's own NS set is an answer, and never the delegation") {
    World world;
    world.server(leaf_ip).serve("example.test.",
                                "@ NS dead\ndead A 192.0.2.99\nwww A 192.0.2.80\nmail A 192.0.2.25");
    CHECK(ask_twice(world, "www.example.test.").lines() == www);
    CHECK(ask_twice(world, "example.test.", RrType::ns).lines() ==
          Lines{"example.test. NS dead.example.test."});
    CHECK(ask_twice(world, "mail.example.test.").lines().size() == 1);
    CHECK(world.queries_to("192.0.2.99") == 0);
}

TEST_CASE("glue never becomes an answer") {
    World world;
    world.server(leaf_ip).serve("example.test.", "ns A 192.0.2.33\nwww A 192.0.2.80");
    world.ask("www.example.test.");
    CHECK(world.ask("ns.example.test.").lines() == Lines{"ns.example.test. A 192.0.2.33"});
}

TEST_CASE("a delegation without glue is followed through its servers' names") {
    World world;
    world.delegate("other NS missing.example\nother NS host.example");
    world.server(leaf_ip).serve("example.test.", "host AAAA 2001:db8::53");
    world.server("2001:db8::53").serve("other.test.", "www A 192.0.2.7");
    SECTION("over IPv6 alone") {
        CHECK(ask_twice(world, "www.other.test.").lines() == Lines{"www.other.test. A 192.0.2.7"});
    }
    SECTION("unless IPv6 is off") {
        world.settings.resolver.ipv6 = false;
        CHECK_THAT(world.ask("www.other.test.").why(), mentions("no server of other.test. can be asked"));
        CHECK(world.queries_to("2001:db8::53") == 0);
    }
}

TEST_CASE("a server whose name lies in a dead zone does not hold up the others") {
    World world;
    world.delegate("dead NS ns.dead\nns.dead A 192.0.2.99\nother NS a.dead\nother NS host.example");
    world.server(leaf_ip).serve("example.test.", "host A 192.0.2.4");
    world.server("192.0.2.4").serve("other.test.", "www A 192.0.2.7");
    const Answer answer = world.ask("www.other.test.");
    CHECK(answer.lines().size() == 1);
    CHECK(answer.took < 1s);
}

TEST_CASE("zones that depend on each other fail promptly") {
    World world;
    world.delegate("one NS ns.two\ntwo NS ns.one");
    const Answer answer = ask_twice(world, "www.one.test.");
    CHECK(answer.rcode == Rcode::servfail);
    CHECK_THAT(answer.why(), mentions("depends on itself"));
    CHECK(answer.took < 1s);
}

TEST_CASE("a cycle among servers that have all failed before still draws on the budget") {
    World world;
    for (int server = 0; server < 13; ++server)
        world.delegate(fmt::format("one NS n{0}.two\ntwo NS n{0}.one", server));
    for (int server = 0; server < 13; ++server) {
        for (const char* zone : {"one", "two"}) {
            for (const RrType type : {RrType::a, RrType::aaaa})
                world.ask(fmt::format("n{}.{}.test.", server, zone), type);
        }
    }
    CHECK(world.ask("www.one.test.").rcode == Rcode::servfail);  // unbounded, this would take hours
}

TEST_CASE("a denial of the whole name for one odd type does not hide its address") {
    World world;
    world.server(leaf_ip).rewrite = [](const Asked& asked, Message& reply) {
        if (asked.question.type != RrType::a) reply.rcode = Rcode::nxdomain;
    };
    CHECK(world.ask("www.example.test.", RrType::https).rcode == Rcode::nxdomain);
    CHECK(world.ask("www.example.test.").lines() == www);
}

TEST_CASE("addresses that cannot be reached do not switch minimisation off") {
    World world;
    world.ask("other.");
    for (int host = 1; host <= 6; ++host) {
        world.settings.resolver.root_hints.push_back(address_of(fmt::format("2001:db8::{}", host)));
        world.server(fmt::format("2001:db8::{}", host)).unreachable = true;
    }
    world.shared().configure(world.settings);
    world.ask("www.example.test.");
    CHECK(world.questions_to(root_ip).back() == "test. A");
}

TEST_CASE("a slow forwarder is waited for") {
    World world;
    world.route(Route::Kind::forward, ".", {leaf_ip});
    world.server(leaf_ip).round_trip = 4500ms;
    CHECK(world.ask("www.example.test.").lines() == www);
}

TEST_CASE("a lame server is passed over, and named if there is no other") {
    World world;
    const auto [fault, description] = GENERATE(table<Message, std::string>({
        {Message{.rcode = Rcode::refused}, "answered REFUSED"},
        {Message{.rcode = Rcode::servfail}, "answered SERVFAIL"},
        {reply_with("", ". NS a.root-servers.net."), "is lame: it refers to ."},
        {reply_with("", "other.test. NS ns.other.test."), "is lame: it refers to other.test."},
    }));
    world.server("192.0.2.4").rewrite = [fault](const Asked&, Message& reply) { reply = fault; };
    world.delegate("example NS lame.example\nlame.example A 192.0.2.4\nbroken NS lame.example");

    CHECK(world.ask("www.example.test.").lines() == www);
    CHECK(world.ask("mail.example.test.").lines().size() == 1);
    const Answer failure = world.ask("www.broken.test.");
    CHECK(failure.ede() == Ede::no_reachable_authority);
    CHECK(failure.why() == "no server of broken.test. gave an answer: 192.0.2.4:53 " + description);
}

TEST_CASE("aliases are followed across zones, up to a limit that the cache shares") {
    World world;
    world.delegate("other NS ns.other\nns.other A 192.0.2.4");
    std::array<std::string, 2> zones{"c0 A 192.0.2.7\nself CNAME self\n", ""};
    for (std::size_t step = 1; step <= max_alias_chain + 1; ++step) {
        zones[step % 2] +=
            fmt::format("c{} CNAME c{}.{}.test.\n", step, step - 1, step % 2 == 1 ? "example" : "other");
    }
    world.server(leaf_ip).serve("example.test.", zones[0]);
    world.server("192.0.2.4").serve("other.test.", zones[1]);

    const Lines chain = ask_twice(world, "c13.other.test.").lines();
    REQUIRE(chain.size() == 14);
    CHECK(chain.front() == "c13.other.test. CNAME c12.example.test.");
    CHECK(chain.back() == "c0.example.test. A 192.0.2.7");
    CHECK_THAT(ask_twice(world, "c14.example.test.").why(), mentions("limit of 13"));

    const Answer loop = ask_twice(world, "self.example.test.");
    CHECK(loop.rcode == Rcode::servfail);
    CHECK(loop.took < 100ms);
}

TEST_CASE("a DNAME is followed with a CNAME of our own making") {
    World world;
    const std::string long_label(63, 'x');
    world.server(leaf_ip).serve(
        "example.test.",
        fmt::format("old DNAME new\nwww.new A 192.0.2.7\nlong DNAME {0}.{0}.{0}", long_label));
    world.server(leaf_ip).rewrite = [](const Asked& asked, Message& reply) {
        if (asked.is("www.old.example.test."))
            reply.answer.at(1) = rrsets_of("www.old.example.test. CNAME evil.test.")[0];
    };
    CHECK(ask_twice(world, "www.old.example.test.").lines() ==
          Lines{"old.example.test. DNAME new.example.test.",
                "www.old.example.test. CNAME www.new.example.test.", "www.new.example.test. A 192.0.2.7"});
    CHECK(ask_twice(world, long_label + ".long.example.test.").rcode == Rcode::yxdomain);
}

TEST_CASE("what was not asked for, or is not the server's to say, stays out of the cache") {
    World world;
    world.delegate("evil NS ns.evil\nns.evil A 192.0.2.66");
    const Message poison = GENERATE(
        reply_with("www.evil.test. CNAME www.example.test.\nwww.example.test. A 6.6.6.6"),
        reply_with("www.evil.test. A 192.0.2.7", "example.test. NS ns.evil.test.\ntest. NS ns.evil.test.",
                   "www.example.test. A 6.6.6.6"),
        reply_with("test. DNAME evil.test.\nwww.evil.test. A 192.0.2.7"),
        reply_with("", "www.evil.test. NS ns.example.test.", "ns.example.test. A 6.6.6.6"),
        reply_with("www.evil.test. A 192.0.2.7", "evil.test. NS new.evil.test.", "new.evil.test. A 6.6.6.6"));
    world.server("192.0.2.66").rewrite = [&](const Asked&, Message& reply) { reply = poison; };

    world.ask("www.evil.test.");
    world.ask("more.evil.test.");
    CHECK(world.ask("www.example.test.").lines() == www);
    CHECK(world.queries_to("6.6.6.6") == 0);
}

TEST_CASE("a withdrawn delegation dies with its parent's TTL, and so does all that it delegated") {
    World world;
    world.server(leaf_ip).serve("example.test.", "$TTL 1d\n@ NS ns\nsub NS ns.sub\nns.sub A 192.0.2.4");
    world.server("192.0.2.4").serve("sub.example.test.", "* A 192.0.2.7");
    world.ask("example.test.", RrType::ns);
    world.pass(59min);
    world.server(tld_ip).serve("test.", "");
    CHECK(world.ask("a.sub.example.test.").rcode == Rcode::noerror);
    world.pass(2min);
    CHECK(world.ask("b.sub.example.test.").rcode == Rcode::nxdomain);
}

TEST_CASE("a domain's delegation outlives its top-level domain's, but by no more than its own TTL") {
    World world;
    world.server(leaf_ip).serve("example.test.",
                                "$TTL 1d\n@ NS ns\n* A 192.0.2.7\nsub NS ns.sub\nns.sub A 192.0.2.4");
    world.server("192.0.2.4").serve("sub.example.test.", "* A 192.0.2.7");
    world.ask("absent.test.");
    world.pass(24h - 1min);
    world.ask("a.example.test.");
    world.server(root_ip).serve(".", "");
    world.pass(58min);
    const std::size_t before = world.queries_to(root_ip) + world.queries_to(tld_ip);
    CHECK(world.ask("a.sub.example.test.").rcode == Rcode::noerror);
    CHECK(world.queries_to(root_ip) + world.queries_to(tld_ip) == before);
    world.pass(3min);
    CHECK(world.ask("b.sub.example.test.").rcode == Rcode::nxdomain);
}

TEST_CASE("addresses that are no place for a query are never asked") {
    World world;
    const std::string glue = GENERATE("A 0.0.0.0", "A 127.0.0.1", "A 224.0.0.1", "A 255.255.255.255",
                                      "AAAA ::", "AAAA ::1", "AAAA ::ffff:192.0.2.3", "AAAA ff02::1");
    world.delegate("other NS ns.other\nns.other " + glue);
    CHECK(world.ask("www.other.test.").rcode == Rcode::servfail);
    CHECK(world.queries() == world.queries_to(root_ip) + world.queries_to(tld_ip));
}

TEST_CASE("query-loopback lets learnt addresses be loopback ones") {
    World world;
    world.delegate("other NS ns.other\nns.other A 127.0.0.9");
    world.server("127.0.0.9").serve("other.test.", "www A 192.0.2.7");
    CHECK_THAT(world.ask("a.other.test.").why(), mentions("resolver.query-loopback"));
    world.settings.resolver.query_loopback = true;
    world.shared().configure(world.settings);
    CHECK(world.ask("www.other.test.").lines().size() == 1);
}

TEST_CASE("a denial lives no longer than the SOA minimum") {
    World world;
    const std::string soa = "@ 600 SOA ns admin 1 3600 600 86400 2\n";
    world.server(leaf_ip).serve("example.test.", soa);
    world.server(leaf_ip).rewrite = [](const Asked&, Message& reply) {
        for (RRset& rrset : reply.authority) rrset.ttl = 600;
    };
    const Answer denial = ask_twice(world, "new.example.test.");
    CHECK(denial.rcode == Rcode::nxdomain);
    CHECK(denial.authority.at(0).ttl == 2);

    world.server(leaf_ip).serve("example.test.", soa + "new A 192.0.2.7");
    CHECK(world.ask("new.example.test.", RrType::aaaa).rcode == Rcode::nxdomain);
    world.pass(3s);
    CHECK(world.ask("new.example.test.").lines().size() == 1);
}

TEST_CASE("ANY gets one RRset, and unknown types pass through") {
    World world;
    world.server(leaf_ip).serve("example.test.", "www TYPE65280 \\# 2 c00c");
    CHECK(ask_twice(world, "www.example.test.", RrType::any).lines() ==
          Lines{"www.example.test. TYPE65280 \\# 2 C00C"});
    CHECK(ask_twice(world, "www.example.test.", RrType{65280}).answer.size() == 1);
}

TEST_CASE("the longest route wins, and a failing one does not leak") {
    World world;
    world.route(Route::Kind::forward, ".", {"192.0.2.53"});
    world.route(Route::Kind::stub, "corp.test.", {"192.0.2.4"});
    world.server("192.0.2.53").serve("example.test.", "www A 192.0.2.80");
    world.server("192.0.2.4").serve("corp.test.", "www A 10.0.0.1");

    CHECK(ask_twice(world, "www.example.test.").lines() == www);
    CHECK(world.network.log.back().header.has(Flag::rd));
    CHECK(ask_twice(world, "www.corp.test.").lines() == Lines{"www.corp.test. A 10.0.0.1"});
    CHECK_FALSE(world.network.log.back().header.has(Flag::rd));

    world.server("192.0.2.4").answer_all_with(Rcode::refused);
    CHECK(world.ask("secret.corp.test.").rcode == Rcode::servfail);
    CHECK(world.queries() == world.queries_to("192.0.2.4") + 1);
}

TEST_CASE("a forwarder's whole chain is used, except where another route or zone has the say") {
    World world;
    world.route(Route::Kind::forward, ".", {"192.0.2.53"});
    world.server("192.0.2.53").rewrite = [](const Asked&, Message& reply) {
        reply =
            reply_with("a.test. CNAME b.test.\nb.test. CNAME www.example.test.\nwww.example.test. A 6.6.6.6");
    };
    SECTION("one query does") {
        CHECK(ask_twice(world, "a.test.").lines().size() == 3);
        CHECK(world.queries() == 1);
    }
    SECTION("a stub zone is asked itself") {
        world.route(Route::Kind::stub, "example.test.", {leaf_ip});
        CHECK(ask_twice(world, "a.test.").lines().back() == www[0]);
    }
}

TEST_CASE("an empty NOERROR from a forwarder means no data") {
    World world;
    world.route(Route::Kind::forward, ".", {"192.0.2.53"});
    world.server("192.0.2.53").answer_all_with(Rcode::noerror);
    const Answer answer = world.ask("www.example.test.");
    CHECK(answer.rcode == Rcode::noerror);
    CHECK(answer.answer.empty());
}

TEST_CASE("the second forwarder answers for the first") {
    World world;
    world.route(Route::Kind::forward, ".", {"192.0.2.53", leaf_ip});
    FakeServer& first = world.server("192.0.2.53");
    SECTION("silent") {
        first.fall_silent();
    }
    SECTION("unreachable") {
        first.unreachable = true;
    }
    SECTION("failing") {
        first.answer_all_with(GENERATE(Rcode::servfail, Rcode::refused));
    }

    const Answer answer = ask_twice(world, "www.example.test.");
    CHECK(answer.lines() == www);
    CHECK(answer.took < 500ms);
    CHECK(world.ask("mail.example.test.").took == 10ms);
}

TEST_CASE("a forwarding loop ends at once") {
    World world;
    world.route(Route::Kind::forward, ".", {"192.0.2.53"});
    SECTION("when the forwarder is our own address") {
        world.settings.resolver.own_endpoints = {{address_of("192.0.2.53"), 53}};
        CHECK_THAT(world.ask("www.example.test.").why(), mentions("forwarding loop"));
        CHECK(world.queries() == 0);
    }
    SECTION("when our query comes back through a proxy") {
        const auto first = world.send(query_for("www.example.test.", RrType::a));
        const Answer echo =
            world.ask("www.example.test.", RrType::a, {.cookie = world.network.log.at(0).cookie});
        CHECK_THAT(echo.why(), mentions("forwarding loop"));
        CHECK(echo.took == 0s);
    }
}

}  // namespace
}  // namespace graftd::dns::testing
