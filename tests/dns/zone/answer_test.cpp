#include <fmt/core.h>

#include "tests/dns/zone/support.hpp"
#include "tests/support/catch.hpp"

namespace graftd::dns::zone_test {
namespace {

const std::string example = preamble + R"(
www          A     192.0.2.1
             TXT   hello
a.deep.down  A     192.0.2.2
x\000y       A     192.0.2.3
*.wild       A     192.0.2.4
own.wild     TXT   own
a.ent.wild   TXT   below
a.*.hollow   A     192.0.2.5
*.pointing   CNAME www
alias        CNAME www
broken       CNAME missing
away         CNAME other.test.
to-cut       CNAME host.sub
to-child     CNAME www.child
to-apex      CNAME child
loop1        CNAME loop2
loop2        CNAME loop1
old      77  DNAME down
hidden.old   A     192.0.2.6
grow         DNAME a.grow
sub          NS    www
             NS    ns.sub
             NS    ns.other.test.
             DS    1 13 2 0000000000000000000000000000000000000000000000000000000000000000
             TXT   occluded
ns.sub       A     192.0.2.7
             AAAA  2001:db8::7
lower.sub    NS    ns.sub
child        NS    ns.other.test.
)";

struct Case {
    std::string question;
    std::string reply;
};

void check_all(const std::vector<Case>& cases, AnswerOptions options = {}) {
    Zones zones;
    load(zones, "ex", example);
    load(zones, "child.ex", preamble + "www A 192.0.2.8");
    load(zones, "undelegated.ex", preamble);
    load(zones, "grandchild.sub.ex", preamble);
    for (const auto& [question, reply] : cases) {
        INFO(question);
        CHECK(ask(zones, question, options) == reply);
    }
}

const std::string no_data = "NOERROR aa | | ex. SOA |";
const std::string no_name = "NXDOMAIN aa | | ex. SOA |";
const std::string referral = "sub.ex. NS | ns.sub.ex. A ns.sub.ex. AAAA www.ex. A";

TEST_CASE("a name has data, has none of that type, or does not exist", "[zone]") {
    check_all({
        {"www.ex A", "NOERROR aa | www.ex. A | |"},
        {"WwW.eX TXT", "NOERROR aa | WwW.eX. TXT | |"},
        {"ex SOA", "NOERROR aa | ex. SOA | |"},
        {"www.ex ANY", "NOERROR aa | www.ex. A | |"},
        {"www.ex AAAA", no_data},
        {"www.ex RRSIG", no_data},
        {"deep.down.ex A", no_data},
        {"down.ex ANY", no_data},
        {"ww.ex A", no_name},
        {"wwww.ex A", no_name},
        {"below.www.ex A", no_name},
        {"x\\000y.ex A", "NOERROR aa | x\\000y.ex. A | |"},
        {"x.ex A", no_name},
        {"y.x.ex A", no_name},
        {"s.\\000.ex A", no_name},
        {"exx A", "no zone"},
        {". NS", "no zone"},
    });
}

TEST_CASE("a wildcard matches only below the closest encloser", "[zone]") {
    check_all({
        {"any.wild.ex A", "NOERROR aa | any.wild.ex. A | |"},
        {"two.labels.wild.ex A", "NOERROR aa | two.labels.wild.ex. A | |"},
        {"ow.wild.ex A", "NOERROR aa | ow.wild.ex. A | |"},
        {"*.wild.ex A", "NOERROR aa | *.wild.ex. A | |"},
        {"any.wild.ex TXT", no_data},
        {"wild.ex A", no_data},
        {"own.wild.ex A", no_data},
        {"ent.wild.ex A", no_data},
        {"b.ent.wild.ex A", no_name},
        {"b.*.wild.ex A", no_name},
        {"any.hollow.ex A", no_data},
        {"any.pointing.ex A", "NOERROR aa | any.pointing.ex. CNAME www.ex. A | |"},
    });
}

TEST_CASE("aliases are followed as far as the zone goes", "[zone]") {
    check_all({
        {"alias.ex A", "NOERROR aa | alias.ex. CNAME www.ex. A | |"},
        {"alias.ex CNAME", "NOERROR aa | alias.ex. CNAME | |"},
        {"alias.ex ANY", "NOERROR aa | alias.ex. CNAME | |"},
        {"alias.ex NSEC", no_data},
        {"alias.ex RRSIG", no_data},
        {"alias.ex MX", "NOERROR aa | alias.ex. CNAME | ex. SOA |"},
        {"broken.ex A", "NXDOMAIN aa | broken.ex. CNAME | ex. SOA |"},
        {"away.ex A", "NOERROR aa | away.ex. CNAME | | | left for other.test."},
        {"to-child.ex A", "NOERROR aa | to-child.ex. CNAME | | | left for www.child.ex."},
        {"to-cut.ex A", "NOERROR aa | to-cut.ex. CNAME | " + referral + " | host.sub.ex. under sub.ex."},
        {"loop1.ex A", "NOERROR aa | loop1.ex. CNAME loop2.ex. CNAME | |"},
    });
}

TEST_CASE("a DNAME redirects the names below it, and hides their data", "[zone]") {
    check_all({
        {"a.deep.old.ex A", "NOERROR aa | old.ex. DNAME a.deep.old.ex. CNAME a.deep.down.ex. A | |"},
        {"hidden.old.ex A", "NXDOMAIN aa | old.ex. DNAME hidden.old.ex. CNAME | ex. SOA |"},
        {"hidden.old.ex CNAME", "NOERROR aa | old.ex. DNAME hidden.old.ex. CNAME | |"},
        {"old.ex DNAME", "NOERROR aa | old.ex. DNAME | |"},
        {"old.ex A", no_data},
        {fmt::format("{0}.{0}.{0}.{1}.grow.ex A", std::string(63, 'x'), std::string(53, 'x')),
         "YXDOMAIN aa | grow.ex. DNAME | |"},
    });
}

TEST_CASE("a zone cut gives a referral with glue, and DS comes from the parent's side", "[zone]") {
    const std::string referred = "NOERROR | | " + referral + " | ";
    check_all({
        {"sub.ex NS", referred + "sub.ex. under sub.ex."},
        {"sub.ex TXT", referred + "sub.ex. under sub.ex."},
        {"ns.sub.ex A", referred + "ns.sub.ex. under sub.ex."},
        {"lower.sub.ex DS", referred + "lower.sub.ex. under sub.ex."},
        {"sub.ex DS", "NOERROR aa | sub.ex. DS | |"},
        {"child.ex DS", no_data},
        {"child.ex NS", "NOERROR aa | child.ex. NS | |"},
        {"to-apex.ex DS", "NOERROR aa | to-apex.ex. CNAME | ex. SOA |"},
        {"undelegated.ex DS", no_name},
        {"grandchild.sub.ex DS", referred + "grandchild.sub.ex. under sub.ex."},
        {"ex DS", no_data},
    });
}

TEST_CASE("a caller that recurses gets no referral, and is told of a loop", "[zone]") {
    check_all(
        {
            {"host.sub.ex A", "NOERROR | | | | host.sub.ex. under sub.ex."},
            {"to-cut.ex A", "NOERROR aa | to-cut.ex. CNAME | | | host.sub.ex. under sub.ex."},
            {"loop1.ex A", "NOERROR aa | loop1.ex. CNAME loop2.ex. CNAME | | | loop at loop1.ex."},
            {"alias.ex A", "NOERROR aa | alias.ex. CNAME www.ex. A | |"},
        },
        {.recursive = true});
}

TEST_CASE("aliases that a reply holds already count towards loops and the limit", "[zone]") {
    Zones zones;
    load(zones, "ex", example);
    const rcu::ReadGuard guard;
    Reply reply;
    const auto add_alias = [&](const std::string& owner) {
        const RdataList target = reply.keep_record(name("alias.ex").wire());
        reply.add(Section::answer, {reply.keep(name(owner)), RrType::cname, 1, target, {}});
    };
    const auto follow = [&] { return answer(zones, guard, "alias.ex A", {.recursive = true}, reply)->kind; };

    SECTION("a loop") {
        add_alias("alias.ex");
        CHECK(follow() == ZoneOutcome::Kind::alias_loop);
    }
    SECTION("the limit") {
        const std::size_t earlier = GENERATE(max_alias_chain - 1, max_alias_chain + 0);
        for (std::size_t number = 0; number < earlier; ++number) add_alias(fmt::format("n{}.test", number));
        CHECK((follow() == ZoneOutcome::Kind::alias_loop) == (earlier == max_alias_chain));
        CHECK_FALSE(reply.authoritative);
    }
    SECTION("a DNAME that leads to ever longer names") {
        CHECK(answer(zones, guard, "x.grow.ex A", {.recursive = true}, reply)->kind ==
              ZoneOutcome::Kind::alias_loop);
        CHECK(reply.section(Section::answer).size() == 1 + max_alias_chain);
    }
}

TEST_CASE("a made-up CNAME has its DNAME's TTL, and a denial the lower of the SOA's two", "[zone]") {
    const auto [soa_ttl, denial_ttl] = GENERATE(table<unsigned, unsigned>({{300, 60}, {10, 10}}));
    Zones zones;
    load(zones, "ex", fmt::format("@ {} SOA ns. admin. 1 2 3 4 60\nold 77 DNAME new\n", soa_ttl));
    const rcu::ReadGuard guard;
    Reply reply;
    REQUIRE(answer(zones, guard, "x.old.ex A", {}, reply));
    CHECK(reply.section(Section::answer).back().ttl == 77);
    CHECK(reply.section(Section::answer).back().target() == name("x.new.ex"));
    CHECK(reply.section(Section::authority).front().ttl == denial_ttl);
}

TEST_CASE("the root can be a zone", "[zone]") {
    Zones zones;
    load(zones, ".", preamble + "ns.test. A 192.0.2.1\ntest. NS ns.test.\n");
    CHECK(ask(zones, ". NS") == "NOERROR aa | . NS | | ns.test. A");
    CHECK(ask(zones, ". DS") == "NOERROR aa | | . SOA |");
    CHECK(ask(zones, "nope A") == "NXDOMAIN aa | | . SOA |");
    CHECK(ask(zones, "a.test A") == "NOERROR | | test. NS | ns.test. A | a.test. under test.");
}

}  // namespace
}  // namespace graftd::dns::zone_test
