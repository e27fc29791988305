#include <fmt/core.h>

#include <thread>

#include "dns/zone/built_in_zones.hpp"
#include "tests/dns/zone/support.hpp"
#include "tests/support/catch.hpp"

namespace graftd::dns::zone_test {
namespace {

// Every record has the version as its TTL, so a mixture shows.
std::string version(unsigned number) {
    return fmt::format(
        "$TTL {0}\n@ SOA ns. admin. {0} 2 3 4 {0}\n@ NS ns.\n"
        "start CNAME x.v{0}\n*.v{0} CNAME end{0}\nend{0} A 192.0.2.1\n",
        number);
}

std::string listed(const Zones& zones) {
    std::string text;
    for (const ZoneSummary& zone : zones.list()) {
        text += fmt::format("{} {} {}\n", to_text(zone.apex), zone.serial, zone.record_count);
    }
    return text;
}

TEST_CASE("a parent and its child are swapped and removed independently", "[zones]") {
    Zones zones;
    CHECK_FALSE(load(zones, "sub.ex", version(7)));
    CHECK_FALSE(load(zones, "ex", version(1)));
    CHECK_FALSE(load(zones, ".", preamble));

    auto old = load(zones, "EX", version(2) + "more TXT x");
    REQUIRE(old);
    CHECK(old->summary().serial == 1);
    CHECK(listed(zones) == ". 1 2\nEX. 2 6\nsub.ex. 7 5\n");

    SECTION("the old version can come back") {
        CHECK(zones.install(std::move(*old))->summary().serial == 2);
        CHECK(zones.summary(name("ex"))->serial == 1);
    }
    SECTION("without the parent") {
        CHECK(zones.remove(name("ex"))->summary().serial == 2);
        CHECK_FALSE(zones.remove(name("ex")));
        CHECK(listed(zones) == ". 1 2\nsub.ex. 7 5\n");
        CHECK(ask(zones, "ex SOA") == "NXDOMAIN aa | | . SOA |");
    }
    SECTION("without the child") {
        CHECK(zones.remove(name("sub.ex")));
        CHECK(ask(zones, "sub.ex SOA") == "NXDOMAIN aa | | EX. SOA |");
    }
}

TEST_CASE("a zone that is removed gives all its memory back", "[zones]") {
    Zones zones;
    for (unsigned number = 1; number <= 3; ++number) load(zones, "ex", version(number));
    CHECK(zones.group().memory().in_use() > 0);
    zones.remove(name("ex"));
    zones.group().reclaim();
    CHECK(zones.group().memory().in_use() == 0);
}

TEST_CASE("running out of memory at any point leaves the live zones as they were", "[zones]") {
    int allowed = std::numeric_limits<int>::max();
    trie::GroupOptions options;
    options.may_allocate = [&](std::size_t) { return allowed-- > 0; };
    Zones zones{trie::Group{options}};
    load(zones, "ex", version(1));
    const std::string zone_name = GENERATE("ex", "sub.ex", "exit");

    int failures = 0;
    for (bool loaded = false; !loaded;) {
        allowed = failures;
        try {
            load(zones, zone_name, version(2));
            loaded = true;
        } catch (const std::bad_alloc&) {
            ++failures;
            REQUIRE(listed(zones) == "ex. 1 5\n");
            REQUIRE(ask(zones, "a.sub.ex A") == "NXDOMAIN aa | | ex. SOA |");
        }
    }
    CHECK(failures > 0);
    CHECK(zones.summary(name(zone_name))->serial == 2);
}

TEST_CASE("a snapshot outlives its version, and holds up no grace period", "[zones]") {
    Zones zones;
    const std::string text = version(1) + "$GENERATE 1-12000 host$ TXT text-$\n";
    load(zones, "ex", text);
    CHECK_FALSE(zones.snapshot(name("host1.ex")));
    auto snapshot = zones.snapshot(name("ex"));
    REQUIRE(snapshot);
    std::string copied = brief(snapshot->next().value());

    load(zones, "ex", version(2));
    zones.group().reclaim();
    while (const auto record = snapshot->next()) copied += brief(*record);
    CHECK(copied == dump(read("ex", text).value().zone));
    CHECK(snapshot->summary().serial == 1);
}

TEST_CASE("the special-use zones answer for themselves", "[zones]") {
    const auto [question, reply] = GENERATE(table<std::string, std::string>({
        {"localhost A", "NOERROR aa | localhost. A | |"},
        {"any.thing.localhost AAAA", "NOERROR aa | any.thing.localhost. AAAA | |"},
        {"any.localhost MX", "NOERROR aa | | localhost. SOA |"},
        {"1.0.0.127.in-addr.arpa PTR", "NOERROR aa | 1.0.0.127.in-addr.arpa. PTR | |"},
        {"1.0.31.172.in-addr.arpa PTR", "NXDOMAIN aa | | 31.172.in-addr.arpa. SOA |"},
        {"1.0.32.172.in-addr.arpa PTR", "no zone"},
        {"1.0.64.100.in-addr.arpa PTR", "NXDOMAIN aa | | 64.100.in-addr.arpa. SOA |"},
        {"secret.onion A", "NXDOMAIN aa | | onion. SOA |"},
        {"example.com A", "no zone"},
    }));
    Zones zones;
    zones.serve_built_in(true);
    CHECK(ask(zones, question) == reply);
    zones.serve_built_in(false);
    CHECK(ask(zones, question) == "no zone");
}

TEST_CASE("an installed zone stands in for a built-in one until it is removed", "[zones]") {
    Zones zones;
    zones.serve_built_in(true);
    CHECK(zones.list().size() == built_in_apexes().size());
    const Name home = name("home.arpa");
    CHECK_FALSE(zones.remove(home));
    CHECK(zones.summary(home)->built_in);

    CHECK_FALSE(load(zones, "home.arpa", version(5)));
    zones.serve_built_in(false);
    CHECK(listed(zones) == "home.arpa. 5 5\n");
    zones.serve_built_in(true);
    CHECK_FALSE(zones.summary(home)->built_in);

    CHECK(zones.remove(home)->summary().serial == 5);
    CHECK(zones.summary(home)->built_in);
    CHECK(ask(zones, "start.home.arpa A") == "NXDOMAIN aa | | home.arpa. SOA |");
}

TEST_CASE("a built-in zone does not deny a zone that is installed below it", "[zones]") {
    Zones zones;
    zones.serve_built_in(true);
    load(zones, "mine.test", preamble);
    CHECK(ask(zones, "mine.test DS") == "NOERROR aa | | mine.test. SOA |");
}

// Whether the chain from "start" is all there, ends as it should, and is of one version.
bool answers_whole(const Zones& zones, std::string_view question, Section last) {
    const rcu::ReadGuard guard;
    Reply reply;
    if (!answer(zones, guard, question, {}, reply) || reply.rcode != Rcode::noerror) return false;
    const auto chain = reply.section(Section::answer);
    return chain.size() >= 2 && !reply.section(last).empty() && chain[0].ttl == chain[1].ttl &&
           reply.section(last).back().ttl == chain[0].ttl && reply.section(last).back().type != RrType::cname;
}

TEST_CASE("a snapshot of a large zone has each record once, in order", "[zones]") {
    std::string text = preamble;
    for (std::size_t number = 0; number < 3 * KeyWalk::keys_per_slice; ++number) {
        // Some of the hashed owners are names of the zone too.
        if (number % 3 != 0) text += fmt::format("{:032} TXT x\n", number);
        if (number % 2 != 0) text += fmt::format("{0:032} NSEC3 1 0 0 - {0:032} A\n", number);
    }
    Zones zones;
    load(zones, "ex", text);
    std::string copied;
    ZoneSnapshot snapshot = zones.snapshot(name("ex")).value();
    while (const auto record = snapshot.next()) copied += brief(*record);
    const bool is_the_same = copied == dump(read("ex", text).value().zone);
    CHECK(is_the_same);
}

bool dumps_whole(const Zones& zones) {
    auto snapshot = zones.snapshot(name("ex"));
    if (!snapshot) return false;
    std::size_t count = 0;
    while (const auto record = snapshot->next()) count += record->ttl == snapshot->summary().serial ? 1 : 0;
    return count == snapshot->summary().record_count;
}

TEST_CASE("readers lose no answer and mix no versions while zones are swapped", "[zones]") {
    constexpr unsigned min_swaps = 1000;
    constexpr unsigned min_rounds = 3000;
    Zones zones;
    load(zones, "ex", version(1));
    load(zones, "child.ex", version(1));

    std::atomic<unsigned> rounds = 0;
    std::atomic<unsigned> faults = 0;
    const auto read_on = [&](const std::stop_token& stop) {
        const rcu::ThreadRegistration registration;
        for (; !stop.stop_requested(); ++rounds) {
            const bool whole = answers_whole(zones, "start.ex A", Section::answer) &&
                               answers_whole(zones, "start.ex MX", Section::authority) &&
                               answers_whole(zones, "start.child.ex A", Section::answer) &&
                               ask(zones, "a.passing.ex A").starts_with("NXDOMAIN aa") &&
                               dumps_whole(zones) && zones.list().size() >= 2;
            if (!whole) ++faults;
        }
    };
    {
        const std::jthread first{read_on};
        const std::jthread second{read_on};
        for (unsigned number = 2; number < min_swaps || rounds < min_rounds; ++number) {
            load(zones, "ex", version(number));
            if (!zones.remove(name("passing.ex"))) load(zones, "passing.ex", preamble);
        }
    }
    CHECK(faults == 0);
}

}  // namespace
}  // namespace graftd::dns::zone_test
