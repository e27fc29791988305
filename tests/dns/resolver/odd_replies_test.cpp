// A usable reply is taken, and an empty one doubted.
#include "dns/dnssec/nsec3_hash.hpp"
#include "dns/text/record_text.hpp"
#include "tests/dns/resolver/questions.hpp"
#include "tests/dns/resolver/signed_world.hpp"

namespace graftd::dns::testing {
namespace {

// As dnsmasq words its denials.
void make_denials_bare(const Asked&, Message& reply) {
    if (reply.answer.empty()) reply = {.rcode = reply.rcode};
    reply.header.set(Flag::ra);
}

TEST_CASE("a stub's bare denials are taken, and a dead partner is waited for long only at first") {
    World world;
    world.route(Route::Kind::stub, "example.test.", {leaf_ip, "192.0.2.4"});
    world.server(leaf_ip).rewrite = make_denials_bare;
    CHECK(world.ask("www.example.test.").lines() == www);
    CHECK(world.ask("a.b.example.test.").rcode == Rcode::nxdomain);
    const Answer empty = world.ask("www.example.test.", RrType::aaaa);
    CHECK(empty.rcode == Rcode::noerror);
    CHECK(empty.answer.empty());
    world.pass(1min);
    CHECK(world.ask("www.example.test.", RrType::https).took <= 10ms + unknown_server_timeout);
}

TEST_CASE("an empty reply without AA gives way to another server's answer") {
    World world;
    world.server("192.0.2.4").round_trip = 1ms;
    const Rcode rcode = GENERATE(Rcode::noerror, Rcode::nxdomain);
    world.server("192.0.2.4").answer_all_with(rcode);
    world.server(leaf_ip).round_trip = GENERATE(100ms, 3300ms);
    SECTION("in a delegation") {
        world.delegate("example NS near.example\nnear.example A 192.0.2.4");
    }
    SECTION("in a route") {
        world.route(GENERATE(Route::Kind::stub, Route::Kind::forward), "example.test.",
                    {"192.0.2.4", leaf_ip});
    }
    CHECK(world.ask("www.example.test.").lines() == www);
    CHECK(world.ask("mail.example.test.").lines().size() == 1);
}

TEST_CASE("a resolver that stands in for a zone's server is asked to recurse, as a last resort") {
    World world;
    world.server("192.0.2.4")
        .serve("example.test.", "www A 192.0.2.80")
        .serve("other.test.", "www A 192.0.2.7");
    world.server("192.0.2.4").rewrite = [rcode = GENERATE(Rcode::noerror, Rcode::nxdomain, Rcode::refused)](
                                            const Asked& asked, Message& reply) {
        if (!asked.header.has(Flag::rd)) reply = {.rcode = rcode};
        reply.header = {.bits = std::to_underlying(Flag::ra)};
    };
    world.delegate("example NS cache.example\ncache.example A 192.0.2.4\nother NS cache.example");
    CHECK(world.ask("www.example.test.").lines() == www);
    CHECK(world.ask("mail.example.test.").lines().size() == 1);
    CHECK(std::ranges::none_of(world.network.log,
                               [](const Asked& asked) { return asked.header.has(Flag::rd); }));
    CHECK(world.ask("www.other.test.").lines().size() == 1);
}

TEST_CASE("a flaw outside the answer does not cost the answer") {
    World world;
    constexpr std::size_t opt_size = 11;
    std::function<void(Buffer&)> spoil;
    SECTION("an OPT that is owned by the name asked") {
        spoil = [](Buffer& wire) {
            *(wire.end() - opt_size) = Header::size;
            wire.insert(wire.end() - opt_size, 0xc0);
        };
    }
    SECTION("two of them") {
        spoil = [](Buffer& wire) {
            append(wire, Buffer(wire.end() - opt_size, wire.end()));
            ++wire[Header::size - 1];
        };
    }
    SECTION("one that is counted and missing") {
        spoil = [](Buffer& wire) { wire.resize(wire.size() - opt_size); };
    }
    SECTION("an option that is cut short") {
        spoil = [](Buffer& wire) {
            wire.back() = 1;
            wire.push_back(0);
        };
    }
    world.server(leaf_ip).mangle = [&](const Asked&, Buffer& wire) { spoil(wire); };
    CHECK(world.ask("www.example.test.").lines() == www);
    CHECK(world.queries_to(leaf_ip) == 1);
}

TEST_CASE("TC with no question leads to TCP at once") {
    World world;
    world.server(leaf_ip).mangle = [](const Asked& asked, Buffer& wire) {
        if (asked.transport != Transport::udp) return;
        wire.resize(4);
        wire.resize(Header::size);
        wire[2] |= 0x02;
    };
    const Answer answer = world.ask("www.example.test.");
    CHECK(answer.lines() == www);
    CHECK(answer.took == 40ms);
}

TEST_CASE("NXDOMAIN for an empty non-terminal is taken as what its proof says") {
    SignedWorld world{{.nsec3 = GENERATE(false, true)}};
    world.server(leaf_ip).rewrite = [](const Asked& asked, Message& reply) {
        if (asked.is("empty.example.test.")) reply.rcode = Rcode::nxdomain;
    };
    const Answer answer = world.ask("empty.example.test.");
    CHECK(answer.rcode == Rcode::noerror);
    CHECK(answer.is_secure());
    CHECK(world.ask("a.empty.example.test.").lines().size() == 1);
}

TEST_CASE("a proof that was made for one name is not used for other types") {
    SignedWorld world{{.nsec3 = true}};
    const Buffer parameters = parse_rdata(RrType::nsec3param, "1 0 0 -").value();
    const Nsec3Hash hash = nsec3_hash(name_of("www.example.test."), {parameters});
    Nsec3Hash next = hash;
    if (GENERATE(false, true)) ++next.back();
    RRset proof = rrsets_of(fmt::format("{}.example.test. NSEC3 1 0 0 - {} TXT RRSIG",
                                        as_text(to_label(hash)), as_text(to_label(next))))
                      .at(0);
    world.key.sign(proof);
    world.tamper(RrType::aaaa, [&](Message& reply) {
        drop_proofs(reply);
        reply.authority.push_back(proof);
    });
    CHECK(world.ask("www.example.test.", RrType::aaaa).is_secure());
    CHECK(world.ask("www.example.test.").lines() == www);
}

TEST_CASE("a name that a cached proof denies is not served stale") {
    SignedWorld world;
    world.sign_leaf({}, "host1 60 A 192.0.2.7");
    CHECK(world.ask(host(1)).lines().size() == 1);
    world.sign_leaf();
    world.pass(61s);
    world.ask(host(2));
    CHECK(world.ask(host(1)).rcode == Rcode::nxdomain);
    world.server(leaf_ip).fall_silent();
    world.pass(301s);
    CHECK(world.ask(host(1)).lines().empty());
}

TEST_CASE("aggressive use of proofs can be switched off, for those in the cache too") {
    SignedWorld world;
    world.ask(host(1));
    world.network.log.clear();
    world.ask(host(2));
    CHECK(world.queries() == 0);
    world.settings.resolver.aggressive_nsec = false;
    world.shared().configure(world.settings);
    CHECK(world.ask(host(3)).rcode == Rcode::nxdomain);
    CHECK(world.queries() == 1);
}

TEST_CASE("no denial passes under a trust anchor without that anchor's signature") {
    SignedWorld world;
    const std::string root_anchor = GENERATE(false, true) ? world.root_key.ds() : "";
    world.settings.trust_anchors = rrsets_of(root_anchor + world.key.ds() + SigningKey{"gone.test."}.ds());
    CHECK(world.ask("www.gone.test.").rcode == Rcode::servfail);

    world.server(tld_ip).rewrite = [](const Asked&, Message& reply) {
        reply = reply_with("", "test. SOA . . 1 1 1 1 300");
        reply.rcode = Rcode::nxdomain;
        SigningKey{"test."}.sign(reply.authority[0]);
    };
    CHECK(world.ask("www.example.test.").rcode == Rcode::servfail);
}

}  // namespace
}  // namespace graftd::dns::testing
