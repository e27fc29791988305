#include "dns/dnssec/signature.hpp"

#include "dns/dnssec/anchor_tracker.hpp"
#include "dns/dnssec/root_anchors.hpp"
#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/signer.hpp"

namespace graftd::dns::testing {
namespace {

const std::int64_t now = FakeClock{}.unix_time();

struct Fixture {
    SigningKey key{"example."};
    RRset keys = rrsets_of(key.dnskey()).at(0);
    RRset data = rrsets_of("www.example. MX 1 b.example.\nwww.example. MX 1 A.example.").at(0);
    ValidationBudget budget;

    Result<Verified> verify(std::int64_t when = now) {
        return Verifier{when, budget}.verify(data.view(), keys.view());
    }
};

// Another key with the same tag.
Buffer twin_of(const SigningKey& key, std::size_t variant) {
    Buffer twin = key.rdata();
    std::rotate(twin.begin() + 4, twin.begin() + static_cast<std::ptrdiff_t>(4 + 2 * variant), twin.end());
    return twin;
}

TEST_CASE("the example of RFC 8080 section 6.1 verifies") {
    const auto records = rrsets_of(R"(
example.com. 3600 DNSKEY 257 3 15 l02Woi0iS8Aa25FQkUd9RMzZHJpBoRQwAQEX1SxZJA4=
example.com. 3600 MX 10 mail.example.com.
example.com. 3600 RRSIG MX 15 2 3600 1440021600 1438207200 3613 example.com. oL9krJun7xfBOIWcGHi7mag5/hdZrKWw15jPGrHpjQeRAvTdszaPD+QLs3fx8A4M3e23mRZ9VrbpMngwcrqNAg==
)");
    ValidationBudget budget;
    CHECK(Verifier{1439000000, budget}.verify(records.at(1).view(), records.at(0).view()));
}

TEST_CASE_METHOD(Fixture, "a signature holds whatever the case and order of the records") {
    key.sign(data);
    const Buffer signatures = data.packed_signatures;
    data = rrsets_of("WWW.example. MX 1 a.example.\nwww.example. MX 1 B.EXAMPLE.").at(0);
    data.packed_signatures = signatures;
    CHECK(verify()->life.original_ttl == 300);
}

TEST_CASE_METHOD(Fixture, "a signature may be early by a tenth of its life, and late by an hour") {
    const auto [life, slack] =
        GENERATE(table<std::int64_t, std::int64_t>({{600, 3600}, {5 * day, day / 2}, {100 * day, day}}));
    key.sign(data, {now, now + life});
    CHECK(verify(now - slack));
    CHECK(verify(now - slack - 1).error().code == Ede::signature_not_yet_valid);
    CHECK(verify(now + life + 3600)->life.until_expiry == 0);
    CHECK(verify(now + life + 3600 + 1).error().code == Ede::signature_expired);
}

TEST_CASE_METHOD(Fixture, "a signature cannot claim a wildcard above its signer") {
    const auto labels = static_cast<std::uint8_t>(GENERATE(0, 1, 2, 3));
    key.sign(data, {}, labels);
    const auto verified = verify();
    CHECK(verified.has_value() == (labels == 1 || labels == 2));
    if (verified) CHECK(verified->wildcard_parent.has_value() == (labels == 1));
}

TEST_CASE_METHOD(Fixture, "a revoked key signs nothing") {
    keys = rrsets_of(key.revoked().dnskey()).at(0);
    key.revoked().sign(data);
    CHECK(verify().error().code == Ede::dnskey_missing);
}

TEST_CASE_METHOD(Fixture, "four keys with one tag are tried") {
    const std::size_t twins = GENERATE(3, 4, 15);
    keys.packed_records.clear();
    for (std::size_t variant = 1; variant <= twins; ++variant)
        append_rdata(keys.packed_records, twin_of(key, variant));
    append_rdata(keys.packed_records, key.rdata());
    key.sign(data);
    key.sign(keys);
    CHECK(verify().has_value() == (twins == 3));
    CHECK(budget.checks == 4);

    const RRset ds = rrsets_of(key.ds()).at(0);
    CHECK(Verifier{now, budget}.verify_keys(keys.view(), {ds.records()}).has_value() == (twins == 3));
}

TEST_CASE_METHOD(Fixture, "eight DS records are considered") {
    const int others = GENERATE(7, 8);
    std::string text;
    for (int other = 0; other < others; ++other) text += SigningKey{"example."}.ds();
    const RRset ds = rrsets_of(text + key.ds()).at(0);
    key.sign(keys);
    CHECK(Verifier{now, budget}.verify_keys(keys.view(), {ds.records()}).has_value() == (others == 7));
}

TEST_CASE_METHOD(Fixture, "a question gets 128 signature checks") {
    key.sign(data);
    for (int check = 0; check < 128; ++check) REQUIRE(verify());
    CHECK_THAT(verify().error().text, mentions("limit of 128 signature checks"));
}

TEST_CASE("both root anchors are built in") {
    Keyring keyring;
    keyring.set_anchors(anchors_from(built_in_trust_anchors()));
    CHECK(keyring.trusts_root_key(20326));
    CHECK(keyring.trusts_root_key(38696));
    CHECK_FALSE(keyring.trusts_root_key(20454));
    CHECK(keyring.closest_anchor(name_of("www.example."))->zone.is_root());
}

TEST_CASE("a key becomes an anchor only by the rules of RFC 5011") {
    const SigningKey old_key{"."};
    const SigningKey new_key{"."};
    AnchorTracker tracker;
    tracker.configure(anchors_from(rrsets_of(old_key.ds())));
    const auto show = [&](std::int64_t days, const std::string& keys,
                          std::initializer_list<SigningKey> signers) {
        RRset rrset = rrsets_of(keys).at(0);
        for (const SigningKey& signer : signers) signer.sign(rrset);
        std::ignore = tracker.observe(rrset.view(), now + days * day);
    };
    const auto trusts_new = [&] { return !tracker.trusted().at(0).packed_keys.empty(); };
    const auto trusts_old = [&] { return !tracker.trusted().at(0).packed_ds.empty(); };
    const std::string both = old_key.dnskey() + new_key.dnskey();

    SECTION("it must be signed in by a trusted key") {
        show(0, both, {new_key});
        show(31, both, {new_key});
        CHECK_FALSE(trusts_new());
    }
    SECTION("its time starts again if it goes missing") {
        show(0, both, {old_key});
        show(10, old_key.dnskey(), {old_key});
        show(20, both, {old_key});
        show(49, both, {old_key});
        CHECK_FALSE(trusts_new());
        show(50, both, {old_key});
        CHECK(trusts_new());

        tracker.configure(anchors_from(rrsets_of(SigningKey{"."}.ds())));
        CHECK_FALSE(trusts_new());
    }
    SECTION("only a key itself can revoke it, and that is for good") {
        const std::string revoked = old_key.revoked().dnskey() + new_key.dnskey();
        show(0, revoked, {new_key});
        CHECK(trusts_old());
        show(1, revoked, {old_key.revoked(), old_key});
        show(40, both, {old_key});
        CHECK(tracker.trusted().empty());
    }
}

}  // namespace
}  // namespace graftd::dns::testing
