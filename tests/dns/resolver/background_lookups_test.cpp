#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/world.hpp"

namespace graftd::dns::testing {
namespace {

// `spread.test.` has no glue. Its servers' names are in `example.test.`, and the first of them is near.
struct SpreadWorld : World {
    SpreadWorld() {
        for (int number = 1; number <= 4; ++number) {
            const std::string address = fmt::format("192.0.2.1{}", number);
            delegate(fmt::format("spread NS ns{}.example", number));
            hosts += fmt::format("ns{} A {}\n", number, address);
            server(address).serve("spread.test.", "* A 192.0.2.7").round_trip = number == 1 ? 5ms : 150ms;
        }
        server(leaf_ip).serve("example.test.", hosts);
    }

    Duration miss() { return ask(fmt::format("host{}.spread.test.", misses++)).took; }

    std::string hosts;
    int misses = 0;
};

TEST_CASE("a busy zone without glue comes to be asked at its nearest server") {
    SpreadWorld world;
    world.network.seed(GENERATE(range(1, 13)));
    for (int count = 0; count < 10; ++count) world.miss();
    world.network.log.clear();
    for (int count = 0; count < 30; ++count) CHECK(world.miss() == 5ms);
    CHECK(world.queries() == 30);
}

TEST_CASE("servers that are known as the glue of their own zone are all at hand") {
    SpreadWorld world;
    world.network.seed(GENERATE(range(1, 5)));
    world.server(root_ip).serve(".",
                                "@ NS ns.root\nns.root A 192.0.2.1\ntest NS ns.test.\nns.test. A 192.0.2.2\n"
                                "far NS ns.far.\nns.far. A 192.0.2.5");
    world.server("192.0.2.5").serve("far.", "zone NS ns1.host.test.\nzone NS ns2.host.test.");
    for (int number = 1; number <= 2; ++number) {
        world.delegate(fmt::format("host NS ns{0}.host\nns{0}.host A 192.0.2.1{0}", number));
        world.server(fmt::format("192.0.2.1{}", number)).serve("zone.far.", "* A 192.0.2.7");
    }
    world.ask("first.zone.far.");
    world.ask("second.zone.far.");
    for (int count = 0; count < 10; ++count)
        CHECK(world.ask(fmt::format("host{}.zone.far.", count)).took == 5ms);
}

TEST_CASE("a question has at most one more server looked up, and a first visit none") {
    SpreadWorld world;
    world.server("192.0.2.11").round_trip = 150ms;
    for (const std::size_t lookups : {1, 2, 3, 4, 4}) {
        world.miss();
        world.pass(1s);
        CHECK(world.queries_to(leaf_ip) == lookups);
    }
}

TEST_CASE("no other server is looked up while the known one is near") {
    SpreadWorld world;
    for (const char* address : {"192.0.2.12", "192.0.2.13", "192.0.2.14"})
        world.server(address).round_trip = 5ms;
    for (int count = 0; count < 5; ++count) world.miss();
    world.pass(1s);
    CHECK(world.queries_to(leaf_ip) == 1);
}

TEST_CASE("a look-up after the answer draws on the question's budget") {
    SpreadWorld world;
    world.server("192.0.2.11").round_trip = 150ms;
    world.miss();
    world.settings.resolver.limits.upstream_queries = 1;
    world.shared().configure(world.settings);
    world.network.log.clear();
    CHECK(world.miss() == 150ms);
    world.pass(1s);
    CHECK(world.queries() == 1);
}

}  // namespace
}  // namespace graftd::dns::testing
