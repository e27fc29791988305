#include "dns/resolver/budget.hpp"
#include "tests/dns/resolver/questions.hpp"
#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/world.hpp"

namespace graftd::dns::testing {
namespace {

// `pattern` once for each number from 1 to `count`.
std::string repeated(int count, std::string_view pattern) {
    std::string text;
    for (int number = 1; number <= count; ++number)
        text += fmt::format(fmt::runtime(pattern), number, number + 1) + '\n';
    return text;
}

std::size_t queries_below_tld(const World& world) {
    return world.queries() - world.queries_to(root_ip) - world.queries_to(tld_ip);
}

TEST_CASE("one address is tried three times over UDP, and once over TCP") {
    World world;
    world.server(leaf_ip).fall_silent();
    const Answer answer = world.ask("www.example.test.");
    CHECK(world.queries_to(leaf_ip) == 4);
    CHECK(std::ranges::count(world.network.log, Transport::tcp, &Asked::transport) == 1);
    CHECK(answer.took < 5s);
}

TEST_CASE("of a large delegation, 13 servers with 6 addresses each are used, and 32 queries sent") {
    World world;
    const auto [servers, addresses, expected] =
        GENERATE(table<int, int, std::size_t>({{40, 1, 13}, {1, 20, 6}, {13, 6, 32}}));
    for (int server = 1; server <= servers; ++server) {
        world.delegate(fmt::format("big NS s{}.big\n", server) +
                       repeated(addresses, fmt::format("s{0}.big A 10.0.{0}.{{0}}", server)));
        for (int address = 1; address <= addresses; ++address) {
            world.server(fmt::format("10.0.{}.{}", server, address)).unreachable = true;
        }
    }
    CHECK(world.ask("www.big.test.").rcode == Rcode::servfail);
    CHECK(queries_below_tld(world) == expected);
}

TEST_CASE("a question gets ten seconds") {
    World world;
    world.delegate(repeated(13, "big NS s{0}.big\ns{0}.big A 10.0.0.{0}"));
    const Answer answer = world.ask("www.big.test.");
    CHECK(answer.took == 10s);
    CHECK_THAT(answer.why(), mentions("no answer from big.test. within the limit of 10 s"));
}

TEST_CASE("name servers that do not exist cannot be used to flood a victim") {
    World world;
    world.delegate(repeated(100, "evil NS nx{0}.example"));
    world.ask("www.example.test.");
    world.network.log.clear();
    const Answer answer = world.ask("www.evil.test.");
    CHECK(world.queries_to(leaf_ip) == Budget::max_fruitless_lookups);
    CHECK_THAT(answer.why(), mentions("10 that find nothing"));
}

TEST_CASE("one delegation gets 16 look-ups") {
    World world;
    world.delegate(repeated(13, "evil NS s{0}.example"));
    world.server(leaf_ip).serve("example.test.", "* A 10.0.0.1\n* AAAA 2001:db8::1");
    world.server("10.0.0.1").unreachable = world.server("2001:db8::1").unreachable = true;
    world.ask("www.evil.test.");
    CHECK(world.queries_to(leaf_ip) == max_lookups_per_delegation);
}

TEST_CASE("three look-ups run at once") {
    World world;
    world.delegate(repeated(13, "evil NS s{0}.example"));
    world.server(leaf_ip).fall_silent();
    world.send(query_for("www.evil.test.", RrType::a));
    world.pass(3s);
    Lines questions = world.questions_to(leaf_ip);
    std::ranges::sort(questions);
    CHECK(std::unique(questions.begin(), questions.end()) - questions.begin() == max_lookups_at_once);
}

TEST_CASE("look-ups nest seven deep") {
    World world;
    const int depth = GENERATE(7, 8);
    world.settings.resolver.ipv6 = false;
    world.delegate(repeated(depth, "z{0} NS ns.z{1}") +
                   fmt::format("z{0} NS glued.z{0}\nglued.z{0} A 192.0.2.4", depth + 1));
    for (int zone = 1; zone <= depth + 1; ++zone)
        world.server("192.0.2.4").serve(fmt::format("z{}.test.", zone), "* A 192.0.2.4");

    const Answer answer = world.ask("www.z1.test.");
    CHECK(answer.rcode == (depth == 7 ? Rcode::noerror : Rcode::servfail));
    if (depth == 8) CHECK_THAT(answer.why(), mentions("limit of 7 nested look-ups"));
}

// Each name is an alias for the next, in a zone of its own whose one good server is found last.
void build_costly_chain(World& world) {
    world.settings.resolver.qname_minimisation = false;
    for (int zone = 1; zone <= 13; ++zone) {
        world.delegate(fmt::format("z{} NS good.example", zone));
        for (int server = 1; server <= 4; ++server) {
            world.delegate(fmt::format("z{0} NS s{1}.z{0}\n", zone, server) +
                           repeated(6, fmt::format("s{1}.z{0} A 10.{0}.{1}.{{0}}", zone, server)));
            for (int address = 1; address <= 6; ++address) {
                world.server(fmt::format("10.{}.{}.{}", zone, server, address)).unreachable = true;
            }
        }
        world.server("192.0.2.4")
            .serve(fmt::format("z{}.test.", zone), fmt::format("www CNAME www.z{}.test.", zone + 1));
    }
    world.server(leaf_ip).serve("example.test.", "good A 192.0.2.4");
    world.server("192.0.2.4").round_trip = 20ms;
}

TEST_CASE("one budget of queries covers every step of a chain") {
    World world;
    build_costly_chain(world);
    const Answer answer = world.ask("www.z1.test.");
    CHECK_THAT(answer.why(), mentions("limit of 200 upstream queries"));
    CHECK(world.queries() == Limits{}.upstream_queries + 1);  // priming has a budget of its own

    SECTION("and the name where it ran out is not cached as broken") {
        const std::string last = answer.why().substr(answer.why().rfind(' ') + 1);
        CHECK(world.ask("www." + last, RrType::a, {.rd = false}).rcode == Rcode::refused);
    }
}

TEST_CASE("a question may draw 400,000 bytes from upstream") {
    World world;
    world.server(leaf_ip).serve("example.test.", repeated(12, "c{0} CNAME c{1}"));
    world.server(leaf_ip).rewrite = [](const Asked&, Message& reply) {
        reply.additional = rrsets_of(repeated(200, "junk. TXT {0}" + std::string(200, 'x')));
    };
    CHECK_THAT(world.ask("c1.example.test.").why(), mentions("limit of 400000 bytes"));
}

TEST_CASE("an RRset may be as large as a message") {
    World world;
    const std::size_t count = GENERATE(300, 4000);
    world.server(leaf_ip).rewrite = [count](const Asked& asked, Message& reply) {
        reply.answer = {{asked.question.name, RrType::a, 60}};
        for (std::size_t number = 0; number < count + 50; ++number) {
            append_u16(reply.answer[0].packed_records, 4);
            append_u32(reply.answer[0].packed_records,
                       static_cast<std::uint32_t>(std::min(number, count - 1)));
        }
    };
    const Answer answer = world.ask("www.example.test.", RrType::a, {.transport = Transport::tcp});
    CHECK(answer.lines().size() == count);
    CHECK(Header::record_count(answer.wire, Section::answer) == count);  // the duplicates are gone
}

TEST_CASE("additional RRsets past the limit cost nothing but themselves") {
    World world;
    world.server(leaf_ip).serve("example.test.", repeated(130, "_sip._udp SRV 0 0 5060 h{0}"));
    world.server(leaf_ip).rewrite = [](const Asked& asked, Message& reply) {
        if (asked.question.type != RrType::srv) return;
        reply.additional = rrsets_of(repeated(130, "h{0}.example.test. A 192.0.2.{0}"));
        std::ranges::move(rrsets_of(repeated(130, "h{0}.example.test. AAAA 2001:db8::{0}")),
                          std::back_inserter(reply.additional));
    };
    CHECK(world.ask("_sip._udp.example.test.", RrType::srv, {.transport = Transport::tcp}).lines().size() ==
          130);
}

TEST_CASE("the limits of one question can be moved") {
    World world;
    build_costly_chain(world);
    Limits& limits = world.settings.resolver.limits;
    SECTION("queries") {
        limits.upstream_queries = 400;
        CHECK(world.ask("www.z1.test.").lines().size() == 13);
    }
    SECTION("time") {
        limits.resolution_time = 1s;
        world.server(leaf_ip).fall_silent();
        CHECK(world.ask("www.example.test.").took == 1s);
    }
}

TEST_CASE("a long name is minimised in ten steps at most") {
    World world;
    add_top_level_domain(world, "arpa");
    std::string name = "example.arpa.";
    for (int label = 0; label < 40; ++label) name.insert(0, "a.");
    world.server(leaf_ip).serve("example.arpa.", name + " A 192.0.2.7");
    CHECK(world.ask(name).lines().size() == 1);
    CHECK(world.queries_to(leaf_ip) == 8);
    CHECK(world.questions_to(leaf_ip).at(1) == "a.a.example.arpa. A");
}

TEST_CASE("TTLs are held within the settings, and denials to an hour") {
    World world;
    world.settings.cache.min_ttl = 30;
    world.server(leaf_ip).serve("example.test.",
                                "@ 1w SOA ns admin 1 1 1 1 1w\nbrief 1 A 192.0.2.7\nlasting 1w A 192.0.2.7");
    CHECK(world.ask("brief.example.test.").answer.at(0).ttl == 30);
    CHECK(world.ask("lasting.example.test.").answer.at(0).ttl == 86400);
    CHECK(world.ask("missing.example.test.").authority.at(0).ttl == 3600);
}

}  // namespace
}  // namespace graftd::dns::testing
