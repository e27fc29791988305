#include <fmt/core.h>

#include <algorithm>

#include "tests/dns/zone/support.hpp"
#include "tests/support/catch.hpp"

namespace graftd::dns::zone_test {
namespace {

// A zone serves signatures without looking into them.
std::string signature(std::string_view owner, std::string_view type) {
    return fmt::format("{} RRSIG {} 13 1 300 20400101000000 20200101000000 1 example. AAAA\n", owner, type);
}

std::string signed_record(std::string_view owner, std::string_view type, std::string_view data) {
    return fmt::format("{} {} {}\n", owner, type, data) + signature(owner, type);
}

// The names of the example zone in RFC 5155 appendix A.
std::string unchained_zone() {
    std::string text = preamble + signature("@", "SOA");
    for (const char* owner : {"2t7b4g4vsa5smi47k61mv5bv1a22bojr", "ai", "ns1", "ns2", "xx"}) {
        text += signed_record(owner, "A", "192.0.2.1");
    }
    for (const char* owner : {"*.w", "x.w", "x.y.w"}) text += signed_record(owner, "MX", "1 ai");
    text += signed_record("a", "DS", "1 13 1 " + std::string(40, '0'));
    return text + "a NS ns1.a\nns1.a A 192.0.2.5\nc NS ns1.c\nns1.c A 192.0.2.7\n";
}

std::string nsec_zone() {
    constexpr std::array owners{
        "@", "2t7b4g4vsa5smi47k61mv5bv1a22bojr", "a", "ai", "c", "ns1", "ns2", "*.w", "x.w", "x.y.w", "xx"};
    std::string text = unchained_zone();
    for (std::size_t at = 0; at < owners.size(); ++at) {
        text += signed_record(owners[at], "NSEC", fmt::format("{} NSEC", owners[(at + 1) % owners.size()]));
    }
    return text;
}

// From the same appendix. The insecure delegation c.example is opted out.
constexpr std::array hashes{"0p9mhaveqvm6t7vbl5lop2u3t2rp3tom", "2t7b4g4vsa5smi47k61mv5bv1a22bojr",
                            "2vptu5timamqttgl4luu9kg21e0aor3s", "35mthgpgcu1qg68fab165klnsnk3dpvl",
                            "b4um86eghhds6nea196smvmlo4ors995", "gjeqe526plbf1g8mklp59enfd789njgi",
                            "ji6neoaepv8b5o6k4ev33abha8ht9fgc", "k8udemvp1j2f7eg6jebps17vp3n8i58h",
                            "kohar7mbb8dc2ce8a9qvl8hon4k53uhi", "q04jkcevqvmu85r014c7dkba38o0ji5r",
                            "r53bq7cc2uvmubfu5ocmm6pers9tk9en", "t644ebqk9bibcna874givr6joj62mlhv"};

std::string nsec3_zone() {
    std::string text = unchained_zone() + "@ NSEC3PARAM 1 0 12 aabbccdd\n";
    for (std::size_t at = 0; at < hashes.size(); ++at) {
        text += signed_record(hashes[at], "NSEC3",
                              fmt::format("1 1 12 aabbccdd {}", hashes[(at + 1) % hashes.size()]));
    }
    return text;
}

// The NSEC3 RRsets whose owners begin like this, as describe() shows them.
std::string nsec3s(std::initializer_list<std::string_view> starts) {
    std::string text;
    for (const std::string_view start : starts) {
        const auto* hash =
            std::ranges::find_if(hashes, [&](std::string_view full) { return full.starts_with(start); });
        text += fmt::format("{}.example. NSEC3+ ", *hash);
    }
    return text;
}

void check_all(const std::string& zone, const std::vector<std::pair<std::string, std::string>>& cases) {
    Zones zones;
    load(zones, "example", zone);
    for (const auto& [question, reply] : cases) {
        INFO(question);
        CHECK(ask(zones, question, {.dnssec_ok = true}) == reply);
    }
}

const std::string signed_no_data = "NOERROR aa | | example. SOA+ ";
const std::string signed_no_name = "NXDOMAIN aa | | example. SOA+ ";

TEST_CASE("a zone with NSEC proves what it denies", "[zone][dnssec]") {
    check_all(
        nsec_zone(),
        {
            {"ai.example A", "NOERROR aa | ai.example. A+ | |"},
            {"ai.example ANY", "NOERROR aa | ai.example. A+ | |"},
            {"ai.example RRSIG", "NOERROR aa | ai.example. RRSIG ai.example. RRSIG | |"},
            {"ai.example MX", signed_no_data + "ai.example. NSEC+ |"},
            {"y.w.example A", signed_no_data + "x.w.example. NSEC+ |"},
            {"c.example DS", signed_no_data + "c.example. NSEC+ |"},
            {"0.example A", signed_no_name + "example. NSEC+ |"},
            {"d.example A", signed_no_name + "c.example. NSEC+ example. NSEC+ |"},
            {"zz.example A", signed_no_name + "xx.example. NSEC+ example. NSEC+ |"},
            {"z.w.example MX", "NOERROR aa | z.w.example. MX+ | x.y.w.example. NSEC+ |"},
            {"z.w.example A", signed_no_data + "x.y.w.example. NSEC+ *.w.example. NSEC+ |"},
            {"a.example A",
             "NOERROR | | a.example. NS a.example. DS+ | ns1.a.example. A | a.example. under a.example."},
            {"c.example A",
             "NOERROR | | c.example. NS c.example. NSEC+ | ns1.c.example. A | c.example. under c.example."},
        });
}

TEST_CASE("the covering NSEC is found behind any amount of glue", "[zone][dnssec]") {
    check_all(nsec_zone() + "$GENERATE 1-1000 host$.c A 192.0.2.1\n",
              {{"d.example A", signed_no_name + "c.example. NSEC+ example. NSEC+ |"}});
}

TEST_CASE("a zone with NSEC3 gives the proofs of RFC 5155 appendix B", "[zone][dnssec]") {
    std::string zone = nsec3_zone();
    const bool with_second_chain = GENERATE(false, true);
    if (with_second_chain) {
        for (const std::string_view hash : hashes) {
            zone += fmt::format("{}v NSEC3 1 0 0 - {}\n", hash.substr(0, hash.size() - 1), hash);
        }
    }
    check_all(zone, {
                        {"a.c.x.w.example A", signed_no_name + nsec3s({"b4", "0p", "35"}) + "|"},
                        {"ns1.example MX", signed_no_data + nsec3s({"2t"}) + "|"},
                        {"y.w.example A", signed_no_data + nsec3s({"ji"}) + "|"},
                        {"mc.c.example MX", "NOERROR | | c.example. NS " + nsec3s({"0p", "35"}) +
                                                "| ns1.c.example. A | mc.c.example. under c.example."},
                        {"c.example DS", signed_no_data + nsec3s({"0p", "35"}) + "|"},
                        {"a.z.w.example MX", "NOERROR aa | a.z.w.example. MX+ | " + nsec3s({"q0"}) + "|"},
                        {"a.z.w.example AAAA", signed_no_data + nsec3s({"k8", "q0", "r5"}) + "|"},
                        {"example DS", signed_no_data + nsec3s({"0p"}) + "|"},
                    });
}

TEST_CASE("the owner of an NSEC3 record is not thereby a name", "[zone][dnssec]") {
    Zones zones;
    load(zones, "example", nsec3_zone());
    CHECK(ask(zones, fmt::format("{}.example NSEC3", hashes[0])) == signed_no_name + "|");
    CHECK(ask(zones, fmt::format("{}.example NSEC3", hashes[1])) == signed_no_data + "|");
}

TEST_CASE("without DO there are no proofs", "[zone][dnssec]") {
    Zones zones;
    load(zones, "example", GENERATE(nsec_zone(), nsec3_zone()));
    CHECK(ask(zones, "d.example A") == signed_no_name + "|");
    CHECK(ask(zones, "a.example A") ==
          "NOERROR | | a.example. NS | ns1.a.example. A | a.example. under a.example.");
}

TEST_CASE("a zone is signed if its SOA is", "[zone][dnssec]") {
    Zones zones;
    const bool is_signed = GENERATE(false, true);
    load(zones, "example", is_signed ? nsec_zone() : preamble);
    const rcu::ReadGuard guard;
    const Name apex = name("example");
    CHECK(zones.find(guard, apex, NameKey{apex}, RrType::a)->is_signed() == is_signed);
}

}  // namespace
}  // namespace graftd::dns::zone_test
