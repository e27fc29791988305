#pragma once

#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/signer.hpp"
#include "tests/dns/support/world.hpp"

namespace graftd::dns::testing {

inline constexpr std::string_view leaf_text = R"(
ns A 192.0.2.3
www 60 A 192.0.2.80
a.empty A 192.0.2.7
*.wild A 192.0.2.8
*.alias CNAME www
out CNAME www.plain.test.
old DNAME wild
)";

// `example.test.` is signed all the way down, and `plain.test.` beside it is not.
struct SignedWorld : World {
    explicit SignedWorld(const Signing& signing = {}) {
        settings.resolver.validate = true;
        settings.trust_anchors = rrsets_of(root_key.ds());
        root_zone = sign_zone(
            zone_records(".", "@ NS ns.root\nns.root A 192.0.2.1\ntest NS ns.test.\nns.test. A 192.0.2.2\n" +
                                  tld_key.ds()),
            root_key);
        server(root_ip).serve(root_zone);
        sign_tld(key.ds(), signing);
        sign_leaf(signing);
        server("192.0.2.4").serve("plain.test.", "www A 192.0.2.9\nin CNAME www.example.test.");
    }

    void sign_tld(const std::string& more, const Signing& signing = {}) {
        const std::string text =
            "ns A 192.0.2.2\nexample NS ns.example\nns.example A 192.0.2.3\nplain NS ns.plain\nns.plain A "
            "192.0.2.4\n";
        server(tld_ip).serve(sign_zone(zone_records("test.", text + more), tld_key, signing));
    }
    void sign_leaf(const Signing& signing = {}, const std::string& more = "") {
        leaf_zone = sign_zone(zone_records("example.test.", std::string{leaf_text} + more), key, signing);
        server(leaf_ip).serve(leaf_zone);
    }
    // Changes the leaf's replies to questions of one type.
    void tamper(RrType type, const std::function<void(Message&)>& change) {
        server(leaf_ip).rewrite = [type, change](const Asked& asked, Message& reply) {
            if (asked.question.type == type) change(reply);
        };
    }

    SigningKey root_key{"."};
    SigningKey tld_key{"test."};
    SigningKey key{"example.test."};
    std::vector<RRset> root_zone;
    std::vector<RRset> leaf_zone;
};

inline void spoil_signature(Message& reply) {
    if (!reply.answer.empty()) reply.answer[0].packed_signatures.back() ^= 1;
}

// So that the keys are fetched only once the answer is in.
inline void lose_first_key_query(FakeServer& server) {
    server.ignores = [is_first = true](const Asked& asked) mutable {
        return asked.question.type == RrType::dnskey && std::exchange(is_first, false);
    };
}

inline void drop_proofs(Message& reply) {
    std::erase_if(reply.authority, [](const RRset& rrset) { return rrset.type != RrType::soa; });
}

inline void expect_bogus(World& world, std::string_view name, Ede code, const std::string& text,
                         RrType type = RrType::a) {
    for (int round = 0; round < 2; ++round) {
        const Answer answer = world.ask(name, type);
        CHECK(answer.rcode == Rcode::servfail);
        CHECK(answer.answer.empty());
        CHECK(answer.ede() == code);
        CHECK_THAT(answer.why(), mentions(text));
    }
}

}  // namespace graftd::dns::testing
