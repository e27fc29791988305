// One party's trouble must not spread.
#include "tests/dns/resolver/questions.hpp"
#include "tests/dns/support/matchers.hpp"

namespace graftd::dns::testing {
namespace {

TEST_CASE("silence about one type or zone is not held against the others") {
    World world;
    world.delegate("lame NS ns.example");
    const auto [name, type] = GENERATE(table<std::string, RrType>(
        {{"example.test.", RrType::aaaa}, {"example.test.", RrType::https}, {"lame.test.", RrType::a}}));
    world.server(leaf_ip).ignores = [zone = name_of(name), ignored = type](const Asked& asked) {
        return asked.question.type == ignored && asked.question.name.is_within(zone);
    };
    for (int number = 0; number < 20; ++number) {
        world.send(query_for(fmt::format("n{}.{}", number, name), type));
        world.pass(500ms);
    }
    world.ask("a." + name, type);
    CHECK_THAT(world.ask("b." + name, type).why() + world.ask("c." + name, type).why(), mentions("is down"));
    CHECK(world.ask("www.example.test.").lines() == www);
    CHECK(world.ask("mail.example.test.").took == 10ms);
}

TEST_CASE("a server that was down long ago gets every question") {
    World world;
    world.server(leaf_ip).fall_silent();
    for (int number = 0; number < 10; ++number) world.ask(host(number));
    world.server(leaf_ip).recover();
    world.pass(1min);
    const auto other = world.send(query_for("mail.example.test.", RrType::a));
    CHECK(world.ask("www.example.test.").lines() == www);
    world.pass(1s);
    CHECK(other->lines().size() == 1);
}

TEST_CASE("the questions for a silent zone hold about one socket each, and find the address that works") {
    World world;
    for (int server = 1; server <= 8; ++server)
        world.delegate(fmt::format("dead NS s{0}.dead\ns{0}.dead A 10.0.0.{0}", server));
    const bool one_works = GENERATE(false, true);
    if (one_works) world.server("10.0.0.5").serve("dead.test.", "* A 192.0.2.7");

    constexpr std::size_t questions = 900;
    std::vector<std::shared_ptr<const Answer>> answers;
    while (answers.size() < questions)
        answers.push_back(world.send(query_for(fmt::format("n{}.dead.test.", answers.size()), RrType::a)));
    for (int step = 0; step < 110; ++step) {
        world.pass(100ms);
        // Each also has a timer.
        REQUIRE(world.network.pending() < 2 * questions + Limits{}.overdue_per_zone + 50);
    }
    CHECK(world.queries() < 5 * questions);
    const Rcode expected = one_works ? Rcode::noerror : Rcode::servfail;
    CHECK(std::ranges::all_of(answers,
                              [&](const auto& one) { return one->arrived && one->rcode == expected; }));
}

TEST_CASE("dead names do not hold up slow ones at the forwarder that gets them all") {
    World world;
    world.route(Route::Kind::forward, ".", {leaf_ip});
    world.server(leaf_ip).round_trip = 1500ms;
    world.server(leaf_ip).ignores = [](const Asked& asked) { return !asked.is("www.example.test."); };
    for (int number = 0; number < 100; ++number) world.send(query_for(host(number), RrType::a));
    world.pass(500ms);
    CHECK(world.ask("www.example.test.").took == 1500ms);
}

TEST_CASE("a short lack of sockets is waited out") {
    World world;
    world.network.out_of_sockets = true;
    const auto answer = world.send(query_for("www.example.test.", RrType::a));
    world.pass(300ms);
    world.network.out_of_sockets = false;
    world.pass(300ms);
    CHECK(answer->lines() == www);
}

// `a.b.c.big.arpa.` is three labels below a zone with 13 dual-stack servers.
struct DualStackZone : World {
    DualStackZone() {
        std::string cut;
        for (int number = 1; number <= 13; ++number) {
            cut +=
                fmt::format("big NS s{0}.big\ns{0}.big A 10.0.0.{0}\ns{0}.big AAAA 2001:db8::{0}\n", number);
            server(fmt::format("10.0.0.{}", number)).serve("big.arpa.", "*.c A 192.0.2.7\n*.d A 192.0.2.7");
        }
        add_top_level_domain(*this, "arpa", cut);
    }
};

TEST_CASE("a query that cannot leave this host costs nothing") {
    DualStackZone world;
    world.network.has_ipv6_route = false;
    world.settings.resolver.limits.upstream_queries = 6;
    for (int number = 0; number < 30; ++number) world.ask(fmt::format("n{}.d.big.arpa.", number));
    world.pass(62s);
    CHECK(world.ask("a.b.c.big.arpa.").lines().size() == 1);
}

TEST_CASE("a family whose packets vanish costs one wait") {
    DualStackZone world;
    for (int number = 0; number < 30; ++number) {
        const Answer answer = world.ask(fmt::format("a.b.n{}.c.big.arpa.", number));
        CHECK(answer.lines().size() == 1);
        CHECK(answer.took < 2 * unknown_server_timeout);
    }
}

TEST_CASE("a silent server is not asked again at each step of minimisation") {
    World world;
    add_top_level_domain(world, "arpa", "example NS silent.example\nsilent.example A 192.0.2.4");
    world.server(leaf_ip).serve("example.arpa.", "a.b.c.d.e.f A 192.0.2.7");
    CHECK(world.ask("a.b.c.d.e.f.example.arpa.").lines().size() == 1);
    CHECK(world.queries_to("192.0.2.4") <= 1);
}

TEST_CASE("a server that always takes seconds is used") {
    World world;
    add_top_level_domain(world, "arpa");
    world.server(leaf_ip).serve("example.arpa.", "* A 192.0.2.7\n*.b.c A 192.0.2.7");
    SECTION("3.3 s, at once") {
        world.server(leaf_ip).round_trip = 3300ms;
        CHECK(world.ask("a.b.c.example.arpa.").lines().size() == 1);
    }
    SECTION("6 s, once it has been measured") {
        world.server(leaf_ip).round_trip = 6s;
        world.ask("host.example.arpa.");
        world.pass(2s);
    }
    world.network.log.clear();
    CHECK(world.ask("x.y.b.c.example.arpa.").took == world.server(leaf_ip).round_trip);
    CHECK(world.queries() == 1);
}

TEST_CASE("a failed look-up of a name server is not repeated for each question") {
    World world;
    world.delegate("broken NS a.example\nbroken NS b.example");
    world.server(leaf_ip).answer_all_with(Rcode::servfail);
    CHECK(world.ask("first.broken.test.").rcode == Rcode::servfail);
    world.network.log.clear();
    for (int number = 0; number < 40; ++number) world.ask(fmt::format("n{}.broken.test.", number));
    CHECK(world.queries() == 0);

    world.server(leaf_ip).recover();
    world.server(leaf_ip).serve("example.test.", "* A 192.0.2.3").serve("broken.test.", "www A 192.0.2.7");
    world.pass(5s);
    CHECK(world.ask("www.broken.test.").lines().size() == 1);
}

}  // namespace
}  // namespace graftd::dns::testing
