#include "dns/wire/rdata.hpp"
#include "tests/dns/resolver/signed_world.hpp"

namespace graftd::dns::testing {
namespace {

TEST_CASE("answers and denials are as secure as their weakest step, cold and cached") {
    SignedWorld world{{.nsec3 = GENERATE(false, true)}};
    struct Case {
        std::string_view name;
        RrType type;
        Rcode rcode;
        std::size_t records;
        bool secure;
    };
    using enum RrType;
    for (const Case& each : std::initializer_list<Case>{
             {"www.example.test.", a, Rcode::noerror, 1, true},
             {"www.example.test.", aaaa, Rcode::noerror, 0, true},
             {"www.example.test.", any, Rcode::noerror, 1, true},
             {"empty.example.test.", a, Rcode::noerror, 0, true},
             {"nx.example.test.", a, Rcode::nxdomain, 0, true},
             {"x.y.wild.example.test.", a, Rcode::noerror, 1, true},
             {"x.wild.example.test.", txt, Rcode::noerror, 0, true},
             {"x.alias.example.test.", a, Rcode::noerror, 2, true},
             {"x.old.example.test.", a, Rcode::noerror, 3, true},
             {"example.test.", ds, Rcode::noerror, 1, true},
             {"plain.test.", ds, Rcode::noerror, 0, true},
             {".", ds, Rcode::noerror, 0, true},
             {"www.plain.test.", a, Rcode::noerror, 1, false},
             {"nx.plain.test.", a, Rcode::nxdomain, 0, false},
             {"out.example.test.", a, Rcode::noerror, 2, false},
             {"in.plain.test.", a, Rcode::noerror, 2, false},
         }) {
        for (int round = 0; round < 2; ++round) {
            const Answer answer = world.ask(each.name, each.type);
            CAPTURE(each.name, each.type, round, answer.why());
            CHECK(answer.rcode == each.rcode);
            CHECK(answer.lines().size() == each.records);
            CHECK(answer.is_secure() == each.secure);
        }
    }
}

TEST_CASE("signatures, proofs and AD go only to those who ask") {
    SignedWorld world;
    const Answer plain = world.ask("x.wild.example.test.", RrType::a, {.ad = false});
    CHECK_FALSE(plain.is_secure());
    CHECK(plain.answer.at(0).signatures().empty());
    CHECK(plain.authority.empty());

    const Answer full = world.ask("x.wild.example.test.", RrType::a, {.dnssec_ok = true, .ad = false});
    CHECK(full.is_secure());
    CHECK(full.answer.at(0).signatures().count() == 1);
    CHECK(full.authority.at(0).type == RrType::nsec);
}

TEST_CASE("bogus data goes only to a client that sets CD, for a minute at most") {
    SignedWorld world;
    world.tamper(RrType::a, spoil_signature);
    const Answer unchecked = world.ask("a.empty.example.test.", RrType::a, {.cd = true});
    CHECK(unchecked.lines().size() == 1);
    CHECK_FALSE(unchecked.is_secure());
    expect_bogus(world, "a.empty.example.test.", Ede::dnssec_bogus,
                 "the signature on a.empty.example.test. A by key");
    CHECK(world.ask("a.empty.example.test.", RrType::a, {.cd = true}).lines() == unchecked.lines());

    world.server(leaf_ip).recover();
    world.pass(61s);
    CHECK(world.ask("a.empty.example.test.").is_secure());
}

TEST_CASE("each fault has its own Extended DNS Error") {
    SignedWorld world;
    const std::int64_t now = world.network.clock.unix_time();
    const std::string_view www = "www.example.test.";
    SECTION("expired") {
        world.sign_leaf({.period = {now - 30 * day, now - 2 * day}});
        expect_bogus(world, www, Ede::signature_expired,
                     "example.test. DNSKEY expired at 2027-01-13 08:00 UTC");
    }
    SECTION("not yet valid") {
        world.sign_leaf({.period = {now + 2 * day, now + 30 * day}});
        expect_bogus(world, www, Ede::signature_not_yet_valid, "not valid until");
    }
    SECTION("signatures stripped") {
        world.tamper(RrType::a, [](Message& reply) { reply.answer.at(0).packed_signatures.clear(); });
        expect_bogus(world, www, Ede::rrsigs_missing, "www.example.test. A is not signed");
    }
    SECTION("the zone no longer signed") {
        world.server(leaf_ip).serve("example.test.", leaf_text);
        expect_bogus(world, www, Ede::dnskey_missing,
                     "example.test. has a DS or a trust anchor, but no DNSKEY");
    }
    SECTION("a DS for another key") {
        world.sign_tld(SigningKey{"example.test."}.ds());
        expect_bogus(world, www, Ede::dnskey_missing, "no DNSKEY of example.test. matches");
    }
    SECTION("a wrong anchor") {
        world.settings.trust_anchors = rrsets_of(SigningKey{"."}.ds());
        expect_bogus(world, www, Ede::dnskey_missing, "no DNSKEY of . matches");
        expect_bogus(world, "www.plain.test.", Ede::dnskey_missing, "no DNSKEY of . matches");
    }
    SECTION("keys that cannot be had") {
        world.tamper(RrType::dnskey, [](Message& reply) { reply = {.rcode = Rcode::refused}; });
        expect_bogus(world, www, Ede::dnskey_missing, "cannot get example.test. DNSKEY");
    }
    SECTION("proofs missing") {
        world.tamper(RrType::a, drop_proofs);
        expect_bogus(world, "nx.example.test.", Ede::nsec_missing, "nx.example.test. does not exist");
        expect_bogus(world, "x.wild.example.test.", Ede::nsec_missing, "may be answered from a wildcard");
        expect_bogus(world, "x.alias.example.test.", Ede::nsec_missing, "may be answered from a wildcard");
    }
    SECTION("a DS hidden by the parent") {
        world.server(leaf_ip).serve("example.test.", leaf_text);
        world.server(tld_ip).rewrite = [](const Asked&, Message& reply) {
            for (auto* section : {&reply.answer, &reply.authority}) {
                std::erase_if(*section, [](const RRset& rrset) { return rrset.type == RrType::ds; });
            }
        };
        expect_bogus(world, www, Ede::rrsigs_missing, "example.test. DS is not signed");
    }
    SECTION("a signature by a zone that has no right to the name") {
        world.tamper(RrType::a, [](Message& reply) {
            reply.answer.at(0).packed_signatures.clear();
            SigningKey{"plain.test."}.sign(reply.answer[0]);
        });
        expect_bogus(world, www, Ede::rrsigs_missing, "is not signed");
    }
}

TEST_CASE("another server is tried after a bogus reply") {
    SignedWorld world;
    world.sign_tld(world.key.ds() + "example NS two.example\ntwo.example A 192.0.2.5");
    world.server("192.0.2.5").serve(world.leaf_zone).round_trip = 100ms;
    world.tamper(GENERATE(RrType::a, RrType::dnskey), spoil_signature);
    for (const char* name : {"www.example.test.", "ns.example.test.", "x.wild.example.test."})
        CHECK(world.ask(name).is_secure());
}

TEST_CASE("a zone whose DS we cannot use is insecure") {
    SignedWorld world;
    const auto [ds, code] = GENERATE(table<std::string, Ede>(
        {{"example DS 1 250 2 " + std::string(64, '0'), Ede::unsupported_dnskey_algorithm},
         {"example DS 1 15 250 00", Ede::unsupported_ds_digest}}));
    world.sign_tld(ds);
    const Answer answer = world.ask("www.example.test.");
    CHECK(answer.lines().size() == 1);
    CHECK_FALSE(answer.is_secure());
    CHECK(answer.ede() == code);
}

TEST_CASE("opt-out and too many iterations leave things insecure") {
    SignedWorld world{
        GENERATE(Signing{.nsec3 = true, .opt_out = true}, Signing{.nsec3 = true, .iterations = 51})};
    CHECK(world.ask("www.example.test.").is_secure());
    CHECK(world.ask("www.plain.test.").lines().size() == 1);
    const Answer denial = world.ask("nx.example.test.");
    CHECK(denial.rcode == Rcode::nxdomain);
    CHECK_FALSE(denial.is_secure());
}

TEST_CASE("a TTL never outlives its signature, fresh or stale") {
    SignedWorld world;
    world.settings.cache.min_ttl = 1000;
    const std::int64_t now = world.network.clock.unix_time();
    world.sign_leaf({.period = {now - day, now + 100}});
    CHECK(world.ask("www.example.test.").answer.at(0).ttl == 100);
    world.network.is_down = true;
    world.pass(101s);
    CHECK(world.ask("www.example.test.").rcode == Rcode::servfail);
}

TEST_CASE("stale data covers for an outage but not for a bogus zone") {
    SignedWorld world;
    world.ask("www.example.test.");
    world.pass(61s);
    SECTION("outage") {
        world.network.is_down = true;
        const Answer answer = world.ask("www.example.test.");
        CHECK(answer.is_secure());
        CHECK(answer.ede() == Ede::stale_answer);
    }
    SECTION("bogus, and then an outage") {
        world.tamper(RrType::a, [](Message& reply) { reply.answer.at(0).packed_records.back() = 66; });
        expect_bogus(world, "www.example.test.", Ede::dnssec_bogus, "is wrong");
        world.network.is_down = true;
        world.pass(2min);
        CHECK(world.ask("www.example.test.").lines() == Lines{"www.example.test. A 192.0.2.80"});
    }
}

TEST_CASE("a forged FORMERR does not turn EDNS off for a signed zone") {
    SignedWorld world;
    if (GENERATE(false, true)) {
        world.route(Route::Kind::stub, "example.test.", {leaf_ip});
        world.settings.trust_anchors = rrsets_of(world.key.ds());
    }
    world.server(leaf_ip).answer_all_with(Rcode::formerr);
    world.ask("www.example.test.");
    CHECK(std::ranges::all_of(world.network.log, &Asked::has_edns));
}

TEST_CASE("a hostile zone gets only so much work") {
    SignedWorld world;
    const auto with_bad_signatures = [&](int count) {
        world.tamper(RrType::a, [&world, count](Message& reply) {
            for (RRset& rrset : reply.answer) {
                rrset.packed_signatures.clear();
                for (int number = 0; number < count; ++number) {
                    world.key.sign(rrset, {.inception = Period{}.inception - number});
                    rrset.packed_signatures.back() ^= 1;
                }
                world.key.sign(rrset);
            }
        });
    };
    SECTION("seven bad signatures are borne") {
        with_bad_signatures(7);
        CHECK(world.ask("www.example.test.").is_secure());
    }
    SECTION("eight are not") {
        with_bad_signatures(8);
        expect_bogus(world, "www.example.test.", Ede::dnssec_bogus, "none of the first 8 signatures");
    }
    SECTION("nor are eight along a chain") {
        with_bad_signatures(5);
        CHECK_THAT(world.ask("x.alias.example.test.").why(), mentions("8 of them failed"));
        CHECK(world.ask("www.example.test.").is_secure());
    }
    SECTION("a proof has at most eight records") {
        world.sign_leaf({}, "b TXT b\nc TXT c\nd TXT d");
        world.tamper(RrType::mx, [&](Message& reply) {
            drop_proofs(reply);
            std::ranges::copy_if(world.leaf_zone, std::back_inserter(reply.authority),
                                 [](const RRset& rrset) { return rrset.type == RrType::nsec; });
        });
        expect_bogus(world, "nx.example.test.", Ede::dnssec_bogus, "limit of 8 records", RrType::mx);
    }
}

TEST_CASE("a flood of random names stops reaching a signed zone's servers") {
    SignedWorld world{{.nsec3 = GENERATE(false, true)}};
    const auto [suffix, rcode] = GENERATE(table<std::string, Rcode>(
        {{".example.test.", Rcode::nxdomain}, {".wild.example.test.", Rcode::noerror}}));
    for (int number = 0; number < 300; ++number) {
        const Answer answer =
            world.ask(fmt::format("{}{}{}", static_cast<char>('a' + number % 26), number, suffix), RrType::a,
                      {.dnssec_ok = true});
        REQUIRE(answer.rcode == rcode);
        REQUIRE(answer.is_secure());
        REQUIRE_FALSE(answer.authority.empty());
    }
    CHECK(world.queries_to(leaf_ip) < 16);
    CHECK(world.ask("www.example.test.").lines().size() == 1);

    SECTION("unless CD is set") {
        const std::size_t before = world.queries();
        world.ask("a0x" + suffix, RrType::a, {.cd = true});
        CHECK(world.queries() == before + 1);
    }
    SECTION("until the name is flushed") {
        world.sign_leaf({}, "a0x" + suffix + " A 192.0.2.99");
        world.shared().cache.flush_name(name_of("a0x" + suffix));
        CHECK(world.ask("a0x" + suffix).lines() == Lines{"a0x" + suffix + " A 192.0.2.99"});
    }
}

TEST_CASE("proofs of two versions of a zone are not joined into a denial that is true of neither") {
    const Signing signing{.nsec3 = GENERATE(false, true)};
    for (char first = 'a'; first <= 'p'; ++first) {
        SignedWorld world{signing};
        // A wildcard answers for the name in both: at first the one above, and then a new one.
        const std::string parent = std::string(1, first) + ".wild.example.test.";
        for (int number = 0; number < 20; ++number)
            world.ask(fmt::format("n{}.wild.example.test.", number), RrType::txt);
        world.sign_leaf(signing, "@ 300 SOA ns admin 2 3600 600 86400 300\n*." + parent + " A 192.0.2.99");
        world.ask(parent, RrType::txt, {.cd = true});
        CAPTURE(parent);
        CHECK(world.ask("www." + parent).rcode == Rcode::noerror);
    }
}

TEST_CASE("keys that could not be had are not asked for again at once") {
    SignedWorld world;
    world.tamper(RrType::dnskey, [](Message& reply) { reply = {.rcode = Rcode::servfail}; });
    world.ask("www.example.test.");
    const auto key_queries = [&] {
        return std::ranges::count(world.questions_to(leaf_ip), "example.test. DNSKEY");
    };
    CHECK(key_queries() == 2);  // beside the question, and then in the usual way
    world.ask("ns.example.test.");
    CHECK(key_queries() == 2);
}

TEST_CASE("validation works through a forwarder") {
    SignedWorld world;
    world.route(Route::Kind::forward, ".", {"192.0.2.53"});
    FakeServer& forwarder = world.server("192.0.2.53").serve(world.root_zone).serve(world.leaf_zone);
    forwarder.serve(
        sign_zone(zone_records("test.", "example NS ns\nplain NS ns\n" + world.key.ds()), world.tld_key));
    forwarder.serve("plain.test.", "www A 192.0.2.9");

    CHECK(world.ask("x.alias.example.test.").is_secure());
    CHECK(world.ask("out.example.test.").lines().size() == 2);
    CHECK(world.network.log.back().header.has(Flag::cd));
    forwarder.rewrite = [](const Asked& asked, Message& reply) {
        if (asked.question.type == RrType::a) reply = reply_with("ns.example.test. A 6.6.6.6");
        reply.header.set(Flag::ad);
    };
    expect_bogus(world, "ns.example.test.", Ede::rrsigs_missing, "is not signed");
}

TEST_CASE("explain shows the chain of trust and the link that broke") {
    SignedWorld world;
    world.sign_tld(SigningKey{"example.test."}.ds());
    const std::string story = world.explain("www.example.test.");
    CHECK_THAT(story, mentions("ask 192.0.2.1:53 (.) for test. A over UDP"));
    CHECK_THAT(story, mentions("signed by a key that the trust anchor vouches for"));
    CHECK_THAT(story, mentions("example.test. DS, for the chain of trust"));
    CHECK_THAT(story, mentions("SERVFAIL (EDE 9: no DNSKEY of example.test. matches"));
    world.pass(1s);
    CHECK(world.shared().cache.statistics().stored == 0);
}

}  // namespace
}  // namespace graftd::dns::testing
