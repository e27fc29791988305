#include "dns/wire/rdata.hpp"
#include "tests/dns/resolver/signed_world.hpp"

namespace graftd::dns::testing {
namespace {

TEST_CASE("a private zone under a signed parent needs one insecure entry, and says so") {
    SignedWorld world;
    world.route(GENERATE(Route::Kind::forward, Route::Kind::stub), "corp.test.", {"192.0.2.5"});
    world.server("192.0.2.5").serve("corp.test.", "www A 10.0.0.1");
    CHECK(world.ask("corq.test.").rcode == Rcode::nxdomain);  // its proof covers corp.test. too
    expect_bogus(world, "www.corp.test.", Ede::rrsigs_missing, R"(add "corp.test." to dnssec.insecure)");

    world.settings.resolver.insecure = {name_of("corp.test.")};
    world.shared().configure(world.settings);
    CHECK(world.ask("www.corp.test.").lines() == Lines{"www.corp.test. A 10.0.0.1"});
    CHECK(world.ask("corq.test.", RrType::a, {.rd = false}).is_secure());
}

TEST_CASE("an anchor may be a DS or a key, at any name") {
    SignedWorld world;
    world.settings.trust_anchors = rrsets_of(GENERATE(false, true) ? world.key.ds() : world.key.dnskey());
    CHECK(world.ask("www.example.test.").is_secure());
    CHECK_FALSE(world.ask("ns.test.").is_secure());
}

TEST_CASE("a forged denial of its DS does not make an anchored zone insecure") {
    SignedWorld world;
    world.settings.trust_anchors = rrsets_of(world.key.ds());
    if (GENERATE(false, true)) world.route(Route::Kind::forward, ".", {tld_ip});
    world.server(tld_ip).rewrite = [&](const Asked& asked, Message& reply) {
        if (asked.question.type == RrType::ds) {
            reply = reply_with("", "test. SOA . . 1 1 1 1 300");
            reply.rcode = Rcode::nxdomain;
            SigningKey{"test."}.sign(reply.authority[0]);
        } else {
            reply = reply_with("www.example.test. A 6.6.6.6");
            SigningKey{"www.example.test."}.sign(reply.answer[0]);
        }
    };
    CHECK(world.ask("www.example.test.", RrType::ds).rcode == Rcode::servfail);
    CHECK(world.ask("www.example.test.").rcode == Rcode::servfail);
}

TEST_CASE("a local copy of the root stands in for the root servers, and is validated") {
    SignedWorld world;
    SECTION("sound") {
        world.shared().install_zone(build_zone(world.shared().zones, world.root_zone));
        CHECK(world.ask("www.example.test.").is_secure());
        const Answer denial = world.ask("nx.");
        CHECK(denial.is_secure());
        CHECK_FALSE(denial.header.has(Flag::aa));
    }
    SECTION("forged") {
        world.shared().install_zone(
            build_zone(world.shared().zones, sign_zone(zone_records(".", ""), SigningKey{"."})));
        expect_bogus(world, "www.example.test.", Ede::dnskey_missing, "no DNSKEY of . matches");
    }
    CHECK(world.queries_to(root_ip) == 0);
}

TEST_CASE("what a local zone delegates needs no chain of trust") {
    SignedWorld world;
    world.load_zone("corp.test.", "lab NS ns.lab\nns.lab A 192.0.2.5");
    world.server("192.0.2.5").serve("lab.corp.test.", "www A 10.0.0.1");
    CHECK(world.ask("www.lab.corp.test.").lines() == Lines{"www.lab.corp.test. A 10.0.0.1"});
    CHECK(world.queries() == 1);
}

TEST_CASE("the root key sentinel tells which keys are trusted") {
    SignedWorld world;
    const auto rcode_for = [&](std::string_view claim, unsigned tag) {
        return world.ask(fmt::format("root-key-sentinel-{}-ta-{:05}.wild.example.test.", claim, tag)).rcode;
    };
    CHECK(rcode_for("is", world.root_key.tag()) == Rcode::noerror);
    CHECK(rcode_for("not", world.root_key.tag()) == Rcode::servfail);
    CHECK(rcode_for("is", world.root_key.tag() ^ 1U) == Rcode::servfail);
    CHECK(rcode_for("not", world.root_key.tag() ^ 1U) == Rcode::noerror);
}

TEST_CASE("a root key rollover is followed across restarts") {
    const ScratchFolder folder;
    SignedWorld world;
    world.state_folder = folder.path();
    world.settings.cache.serve_stale = false;
    const SigningKey successor{"."};
    const auto publish = [&](const SigningKey& signer, const std::optional<SigningKey>& other) {
        const std::string text =
            "test NS ns.test.\nns.test. A 192.0.2.2\n" + world.tld_key.ds() + (other ? other->dnskey() : "");
        std::vector<RRset> zone = sign_zone(zone_records(".", text), signer);
        if (other && DnskeyView{other->rdata()}.is_revoked())
            other->sign(*std::ranges::find(zone, RrType::dnskey, &RRset::type));
        world.server(root_ip).serve(zone);
    };
    const auto validates_after = [&](Duration time) {
        world.pass(time);
        world.stop();
        return world.ask("www.example.test.").is_secure();
    };
    publish(world.root_key, successor);
    CHECK(validates_after(0s));

    SECTION("the new key is not trusted before its 30 days are up") {
        CHECK(validates_after(29 * 24h));
        publish(successor, world.root_key);
        CHECK_FALSE(validates_after(48h));
    }
    SECTION("after them it is, and the old one is not once it has been revoked") {
        CHECK(validates_after(31 * 24h));
        publish(successor, world.root_key.revoked());
        CHECK(validates_after(24h));
        CHECK_THAT(world.log.back(), mentions("is revoked"));
        publish(successor, std::nullopt);
        CHECK(validates_after(24h));
        publish(world.root_key, std::nullopt);
        CHECK_FALSE(validates_after(24h));
    }
}

TEST_CASE("a zone whose only anchor is revoked is validated from the anchor above it") {
    SignedWorld world;
    const SigningKey former{"example.test."};
    world.settings.trust_anchors = rrsets_of(world.root_key.ds() + former.ds());
    world.sign_leaf({}, former.revoked().dnskey());
    former.revoked().sign(*std::ranges::find(world.leaf_zone, RrType::dnskey, &RRset::type));
    world.server(leaf_ip).serve(world.leaf_zone);
    CHECK(world.ask("www.example.test.").rcode == Rcode::servfail);
    world.pass(2min);
    CHECK_THAT(world.log.back(), mentions("no trust anchor left"));
    CHECK(world.ask("www.example.test.").is_secure());
}

TEST_CASE("AD survives the saved cache, unless the anchors have changed") {
    const ScratchFolder folder;
    SignedWorld world;
    world.state_folder = folder.path();
    const Answer before = world.ask("x.wild.example.test.", RrType::a, {.dnssec_ok = true});
    REQUIRE(world.shared().save_cache());
    world.stop();
    world.network.is_down = true;

    const bool changed = GENERATE(false, true);
    if (changed) world.settings.trust_anchors = rrsets_of(SigningKey{"."}.ds());
    REQUIRE(world.shared().load_cache());
    CHECK((world.ask("x.wild.example.test.", RrType::a, {.dnssec_ok = true}).wire == before.wire) ==
          !changed);
}

}  // namespace
}  // namespace graftd::dns::testing
