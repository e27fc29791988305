#include "dns/policy/list_file.hpp"
#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/signer.hpp"
#include "tests/dns/support/world.hpp"
#include "tests/support/allocation_count.hpp"

namespace graftd::dns::testing {
namespace {

constexpr std::string_view leaf_text = "$TTL 60\nwww A 192.0.2.80\nads A 192.0.2.66\ncloak CNAME ads";
const Lines cloak{"cloak.example.test. CNAME ads.example.test."};

struct BlockingWorld : World {
    BlockingWorld() { server(leaf_ip).serve("example.test.", leaf_text); }

    void block(std::string_view text, ListAction action = ListAction::nxdomain, std::string name = "ads") {
        Blocklists& lists = shared().blocklists;
        lists.install(
            read_list(memory_input("list", text), std::move(name), action, lists.group()).value().list);
    }

    [[nodiscard]] bool has_asked_for_ads() const {
        return std::ranges::any_of(network.log,
                                   [](const Asked& asked) { return asked.is("ads.example.test."); });
    }
};

TEST_CASE("a list's action decides the answer, which names the list and the rule") {
    BlockingWorld world;
    const auto [action, type, rcode, lines] = GENERATE(table<ListAction, RrType, Rcode, Lines>({
        {ListAction::nxdomain, RrType::a, Rcode::nxdomain, {}},
        {ListAction::refuse, RrType::a, Rcode::refused, {}},
        {ListAction::null, RrType::a, Rcode::noerror, {"x.ads.example.test. A 0.0.0.0"}},
        {ListAction::null, RrType::aaaa, Rcode::noerror, {"x.ads.example.test. AAAA ::"}},
        {ListAction::null, RrType::txt, Rcode::noerror, {}},
    }));
    world.block("||ads.example.test^", action);
    const Answer answer = world.ask("x.ads.example.test.", type);
    CHECK(answer.rcode == rcode);
    CHECK(answer.lines() == lines);
    CHECK(answer.authority.size() == (lines.empty() && rcode != Rcode::refused ? 1 : 0));
    CHECK(answer.ede() == Ede::blocked);
    CHECK(answer.why() == "blocked by list ads, rule ||ads.example.test^");
    CHECK(world.queries() == 0);
    CHECK(world.engine().counters().blocked.value() == 1);
}

TEST_CASE("a cached name and a blocked one both match in mixed case, and the question is echoed exactly") {
    BlockingWorld world;
    world.block("ADS.example.test");
    world.ask("www.example.test.");
    const std::size_t queries = world.queries();
    for (const auto& [name, rcode] :
         {std::pair{"wWw.ExAmPlE.tEsT.", Rcode::noerror}, std::pair{"aDs.eXaMpLe.TeSt.", Rcode::nxdomain}}) {
        const Answer answer = world.ask(name);
        CHECK(answer.rcode == rcode);
        CHECK(as_text(answer.wire).substr(Header::size).starts_with(as_text(name_of(name).wire())));
    }
    CHECK(world.queries() == queries);
}

TEST_CASE("an alias for a blocked name is blocked, wherever it comes from") {
    BlockingWorld world;
    SECTION("the network, and the target is never resolved") {
        world.block("ads.example.test");
        CHECK(world.ask("cloak.example.test.").rcode == Rcode::nxdomain);
        CHECK_FALSE(world.has_asked_for_ads());
    }
    SECTION("the cache") {
        CHECK(world.ask("cloak.example.test.").lines().size() == 2);
        world.block("ads.example.test");
    }
    SECTION("stale data") {
        CHECK(world.ask("cloak.example.test.").lines().size() == 2);
        world.pass(10min);
        world.network.is_down = true;
        world.block("ads.example.test");
    }
    SECTION("a local zone, whose own names are never blocked") {
        world.load_zone("cloak.example.test.", "www CNAME ads.example.test.\nhost A 10.0.0.1");
        world.block("example.test");
        CHECK(world.ask("host.cloak.example.test.").rcode == Rcode::noerror);
        CHECK(world.ask("www.cloak.example.test.").ede() == Ede::blocked);
        return;
    }
    const Answer answer = world.ask("cloak.example.test.");
    CHECK(answer.rcode == Rcode::nxdomain);
    CHECK(answer.lines() == cloak);
    CHECK(answer.why() == "blocked by list ads, rule ads.example.test");

    world.shared().blocklists.remove("ads");
    CHECK(world.ask("cloak.example.test.").lines().size() == 2);
}

TEST_CASE("an allowed name works wherever its aliases lead") {
    BlockingWorld world;
    world.block("example.test");
    world.block("cloak.example.test", ListAction::allow, "wanted");
    CHECK(world.ask("cloak.example.test.").lines().size() == 2);
    CHECK(world.ask("ads.example.test.").rcode == Rcode::nxdomain);
    CHECK_THAT(world.explain("cloak.example.test."),
               mentions("cloak.example.test. is allowed by list wanted, rule cloak.example.test"));
}

TEST_CASE("explain names the list and the rule, and resolves no blocked name") {
    BlockingWorld world;
    world.block("0.0.0.0 ads.example.test");
    CHECK_THAT(world.explain("cloak.example.test."),
               mentions("ads.example.test. is blocked by list ads, rule ads.example.test"));
    CHECK_FALSE(world.has_asked_for_ads());
}

TEST_CASE("a blocked answer never has AD, and a bogus step stays SERVFAIL") {
    BlockingWorld world;
    const SigningKey key{"example.test."};
    world.settings.resolver.validate = true;
    world.settings.trust_anchors = rrsets_of(key.ds());
    world.block("ads.example.test", ListAction::null);

    SECTION("signed") {
        world.server(leaf_ip).serve(sign_zone(zone_records("example.test.", leaf_text), key));
        CHECK(world.ask("www.example.test.").is_secure());
        for (const char* name : {"ads.example.test.", "cloak.example.test.", "cloak.example.test."}) {
            const Answer answer = world.ask(name, RrType::a, {.dnssec_ok = true});
            CHECK(answer.ede() == Ede::blocked);
            CHECK_FALSE(answer.is_secure());
        }
    }
    SECTION("bogus") {
        CHECK(world.ask("cloak.example.test.").rcode == Rcode::servfail);
        CHECK(world.ask("cloak.example.test.").rcode == Rcode::servfail);
        CHECK(world.ask("cloak.example.test.", RrType::a, {.cd = true}).ede() == Ede::blocked);
    }
}

TEST_CASE("a policy zone's rules give their own answers") {
    BlockingWorld world;
    world.block(R"(
empty.test CNAME *.
ads.example.test CNAME rpz-drop.
local.test 30 A 10.0.0.1
           30 A 10.0.0.2
*.local.test TXT below
moved.test CNAME www.example.test.
*.garden.test CNAME *.example.test.
*.example.test CNAME www.example.test.
cloak.example.test CNAME cloak.example.test.
)");
    SECTION("NODATA") {
        const Answer answer = world.ask("empty.test.");
        CHECK(answer.rcode == Rcode::noerror);
        CHECK(answer.answer.empty());
        CHECK(answer.ede() == Ede::blocked);
    }
    SECTION("local data") {
        const Answer answer = world.ask("local.test.");
        CHECK_THAT(answer.lines(), Catch::Matchers::UnorderedEquals(
                                       Lines{"local.test. A 10.0.0.1", "local.test. A 10.0.0.2"}));
        CHECK(answer.answer.at(0).ttl == 30);
        CHECK(answer.ede() == Ede::forged_answer);
        CHECK(world.ask("local.test.", RrType::txt).lines().empty());
        CHECK(world.ask("x.local.test.", RrType::txt).lines() == Lines{"x.local.test. TXT \"below\""});
    }
    SECTION("a CNAME is followed, and its target is not rewritten again") {
        const Answer answer = world.ask("moved.test.");
        CHECK(answer.lines() ==
              Lines{"moved.test. CNAME www.example.test.", "www.example.test. A 192.0.2.80"});
        CHECK(answer.why() == "rewritten by list ads, rule moved.test");
        CHECK(world.ask("moved.test.", RrType::cname).lines().size() == 1);
    }
    SECTION("a wildcard target takes the whole name, if that fits") {
        CHECK(world.ask("x.garden.test.").lines() ==
              Lines{"x.garden.test. CNAME x.garden.test.example.test."});
        const std::string label = std::string(58, 'x') + '.';
        CHECK(world.ask(label + label + label + label + "garden.test.").rcode == Rcode::yxdomain);
    }
    SECTION("passthru") {
        CHECK(world.ask("cloak.example.test.").lines().size() == 2);
    }
    SECTION("drop") {
        const auto answer = world.send(query_for("ads.example.test.", RrType::a));
        world.pass(20s);
        CHECK_FALSE(answer->arrived);
        CHECK_THAT(world.explain("ads.example.test."), mentions("dropped"));
    }
}

TEST_CASE("a query whose alias turns out to be dropped ends with no reply") {
    BlockingWorld world;
    world.block("ads.example.test CNAME rpz-drop.");
    std::optional<std::size_t> size;
    world.engine().resolve(query_for("cloak.example.test.", RrType::a), {{address_of("127.0.0.1")}},
                           [&](Bytes reply) { size = reply.size(); });
    world.pass(1s);
    CHECK(size == 0U);
}

TEST_CASE("neither a hit beside a list nor a blocked answer allocates") {
    BlockingWorld world;
    world.block("ads.example.test CNAME .\nlocal.test A 10.0.0.1\n*.garden.test CNAME *.local.test.");
    world.block("*.local.test", ListAction::null, "null");

    std::vector<Buffer> queries;
    for (const char* name :
         {"www.example.test.", "ads.example.test.", "cloak.example.test.", "local.test.", "x.garden.test."}) {
        world.ask(name);
        queries.push_back(query_for(name, RrType::a));
    }
    std::vector<Buffer> buffers(queries.size(), Buffer(edns_udp_size));
    std::vector<Request> batch;
    batch.reserve(queries.size());
    for (std::size_t index = 0; index < queries.size(); ++index) {
        batch.push_back({queries[index], {{address_of("127.0.0.1")}}, buffers[index]});
    }

    const std::uint64_t blocked = world.engine().counters().blocked.value();
    const std::size_t before = graftd::test::allocation_count();
    world.engine().answer(batch);
    const std::size_t after = graftd::test::allocation_count();
    CHECK(before > 0);
    CHECK(after == before);
    CHECK(std::ranges::count(batch, Request::Action::reply, &Request::action) == std::ssize(batch));
    CHECK(world.engine().counters().blocked.value() == blocked + batch.size() - 1);
}

}  // namespace
}  // namespace graftd::dns::testing
