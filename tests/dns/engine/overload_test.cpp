#include "dns/engine/pending_queries.hpp"
#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/world.hpp"

namespace graftd::dns::testing {
namespace {

// `example.test.` is dead, though one of its names is cached.
struct DeadZone : World {
    DeadZone() {
        settings.allow.push_back(Subnet::parse("10.0.0.0/8").value());
        ask("www.example.test.");
        server(leaf_ip).fall_silent();
    }

    // From clients that take turns, so that none is near its own limit.
    std::shared_ptr<const Answer> miss(std::size_t number, std::size_t clients = 200) {
        const std::string from = fmt::format("10.0.1.{}", asked++ % clients);
        return send(query_for(fmt::format("n{}.example.test.", number), RrType::a), {.from = from});
    }

    std::size_t asked = 0;
};

TEST_CASE("misses against a dead zone are bounded, and leave room for everything else") {
    DeadZone world;
    const auto oldest = world.miss(0);
    for (std::size_t number = 1; number < Limits{}.resolutions; ++number)
        REQUIRE_FALSE(world.miss(number)->arrived);
    CHECK_THAT(world.miss(9999)->why(), mentions("limit of 2048 resolutions"));
    CHECK(world.ask("www.example.test.").answer.size() == 1);

    world.pass(PendingQueries::jostle_age);
    CHECK(world.ask("ns.test.").answer.size() == 1);
    CHECK_THAT(oldest->why(), mentions("gave way"));

    world.pass(15s);
    CHECK(world.engine().counters().resolving.value() == 0);
    CHECK(world.network.pending() == 0);
}

TEST_CASE("a zone that fills every place gives way at once to other names, and older ones keep theirs") {
    DeadZone world;
    world.server(tld_ip).round_trip = 300ms;
    const auto slow = world.send(query_for("ns.test.", RrType::a));
    world.pass(PendingQueries::jostle_age);
    for (std::size_t number = 0; number < Limits{}.resolutions + 100; ++number) world.miss(number);

    std::vector<std::shared_ptr<const Answer>> burst;
    while (burst.size() < 200)
        burst.push_back(world.send(query_for(fmt::format("n{}.test.", burst.size()), RrType::a)));
    world.pass(1s);
    for (const auto& answer : burst) CHECK(answer->rcode == Rcode::nxdomain);
    CHECK(slow->answer.size() == 1);
}

TEST_CASE("any number of clients may wait for one question, up to the thread's limit") {
    DeadZone world;
    world.server(leaf_ip).recover();
    world.server(leaf_ip).round_trip = 2s;
    world.settings.resolver.limits.waiting = 400;
    world.shared().configure(world.settings);
    std::vector<std::shared_ptr<const Answer>> waiting;
    while (waiting.size() < 400) waiting.push_back(world.miss(1));
    CHECK_THAT(world.miss(1)->why(), mentions("limit of 400 waiting queries (limits.waiting)"));
    world.pass(10s);
    for (const auto& answer : waiting) CHECK(answer->rcode == Rcode::nxdomain);
}

TEST_CASE("1,500 queries from this host may wait for a slow zone") {
    World world;
    world.server(leaf_ip).serve("example.test.", "* A 192.0.2.7").round_trip = GENERATE(1000ms, 3300ms);
    std::vector<std::shared_ptr<const Answer>> waiting;
    while (waiting.size() < 1500)
        waiting.push_back(world.send(query_for(fmt::format("n{}.example.test.", waiting.size()), RrType::a)));
    world.pass(5s);
    CHECK(std::ranges::count(waiting, 1, [](const auto& answer) { return answer->answer.size(); }) == 1500);
}

TEST_CASE("one client may have a thousand queries waiting, and more if it has proved its address") {
    DeadZone world;
    const How from_it{.from = "10.0.1.0", .cookie = Buffer(8, 1)};
    const Buffer cookie = world.ask("www.example.test.", RrType::a, from_it).cookie;
    for (std::size_t number = 0; number < Limits{}.waiting_per_client; ++number)
        REQUIRE_FALSE(world.miss(number, 1)->arrived);

    CHECK_THAT(world.ask("ns.test.", RrType::a, from_it).why(),
               mentions("limit of 1000 waiting queries from one client"));
    CHECK(world.ask("ns.test.", RrType::a, {.from = from_it.from, .cookie = cookie}).answer.size() == 1);
    CHECK(world.ask("test.", RrType::soa).answer.size() == 1);
}

TEST_CASE("a client over its rate is dropped or sent to TCP, and others are not") {
    World world;
    world.settings.rate_limit = 10;
    world.load_zone("home.test.", "host A 10.0.0.1");
    const Buffer query = query_for("host.home.test.", RrType::a);
    int answered = 0;
    int truncated = 0;
    for (int sent = 0; sent < 1000; ++sent) {
        const auto answer = world.send(query);
        answered += static_cast<int>(answer->answer.size());
        truncated += answer->header.has(Flag::tc) ? 1 : 0;
    }
    CHECK(answered == 10);
    CHECK(truncated > 300);
    CHECK(truncated < 700);
    CHECK(world.send(query, {.transport = Transport::tcp})->answer.size() == 1);
    CHECK(world.send(query, {.from = "127.0.0.2"})->answer.size() == 1);
}

TEST_CASE("stopping with questions under way cancels them all") {
    DeadZone world;
    world.delegate("other NS a.example\nother NS b.example");
    const auto answer = world.send(query_for("www.other.test.", RrType::a));
    world.pass(1s);
    CHECK(world.network.pending() > 0);
    world.stop();
    CHECK(world.network.pending() == 0);
    CHECK_FALSE(answer->arrived);
}

}  // namespace
}  // namespace graftd::dns::testing
