#include <fmt/core.h>

#include <algorithm>
#include <random>

#include "dns/text/record_text.hpp"
#include "tests/dns/zone/support.hpp"
#include "tests/support/catch.hpp"

namespace graftd::dns::zone_test {
namespace {

const std::string dumped_preamble = "ex. 300 SOA ns.test. admin.test. 1 2 3 4 60\nex. 300 NS ns.test.\n";
const std::string signature_fields = " 13 2 300 20400101000000 20200101000000 1 ex. AAAA\n";
const std::string hash = std::string(32, 'm');

std::string refusal(const std::string& text) {
    const auto built = read("ex", text);
    return built ? "accepted" : to_text(built.error());
}

std::string records_of_types(unsigned count) {
    std::string text;
    for (unsigned number = 0; number < count; ++number)
        text += fmt::format("a TYPE{} \\# 0\n", 1000 + number);
    return text;
}

// What follows the preamble in the dump of a zone that begins with it.
std::string reread(const std::string& records) {
    const auto built = read("ex", preamble + records);
    if (!built) return to_text(built.error());
    const std::string text = dump(built->zone);
    CHECK(built->zone.summary().record_count == static_cast<std::size_t>(std::ranges::count(text, '\n')));
    REQUIRE(text.starts_with(dumped_preamble));
    return text.substr(dumped_preamble.size());
}

TEST_CASE("a bad zone is refused with file, line and cause", "[zone]") {
    const auto [text, message] = GENERATE(table<std::string, std::string>({
        {"www 1 A 192.0.2.1", "db: the zone ex. has no SOA record"},
        {"other. 1 SOA a. b. 1 2 3 4 5", "db:1: the SOA record is at other., not at the zone's apex, ex."},
        {preamble + "sub SOA a. b. 1 2 3 4 5",
         "db:3: the SOA record is at sub.ex., not at the zone's apex, ex."},
        {preamble + "a TXT x\n@ SOA a. b. 1 2 3 4 5",
         "db:4: ex. has two different SOA records, and may have only one"},
        {preamble + "a CNAME b\na CNAME c",
         "db:4: a.ex. has two different CNAME records, and may have only one"},
        {preamble + "a DNAME b\na DNAME c",
         "db:4: a.ex. has two different DNAME records, and may have only one"},
        {preamble + "a CNAME b\na TXT x", "db:4: a.ex. has a CNAME and other data (TXT)"},
        {preamble + "a TXT x\nb TXT x\na CNAME b\nc TXT x", "db:5: a.ex. has a CNAME and other data (TXT)"},
        {preamble + "@ CNAME b", "db:3: ex. has a CNAME and other data (SOA)"},
        {preamble + "$GENERATE 1-3000 a AAAA ::$",
         "db:3: the AAAA records of a.ex. are too big for a message of 65535 bytes"},
        {preamble + records_of_types(257), "db:259: a.ex. has more than 256 types"},
        {preamble + "@ NSEC3PARAM 1 0 2501 -\n" + hash + " NSEC3 1 0 2501 - " + hash,
         "db: NSEC3PARAM asks for 2501 iterations, and the limit is 2500"},
    }));
    CHECK(refusal(text) == message);
}

TEST_CASE("a zone past its limits is refused at the record that passes them", "[zone]") {
    const auto [limits, cause] = GENERATE(table<ZoneLimits, std::string>({
        {ZoneLimits{.records = 2}, "the zone has more than 2 records"},
        {ZoneLimits{.bytes = 20}, "the zone has more than 20 bytes of data"},
    }));
    ZoneBuilder builder{name("ex"), trie::Group{}, limits};
    const Record record = parse_record("a.ex. 1 A 192.0.2.1").value();
    REQUIRE(builder.add(record.view(), {"db", 1}));
    REQUIRE(builder.add(record.view(), {"db", 2}));
    const auto added = builder.add(record.view(), {"db", 3});
    REQUIRE_FALSE(added);
    CHECK(to_text(added.error()) == "db:3: " + cause);
}

TEST_CASE("records are gathered into RRsets as BIND gathers them", "[zone]") {
    const auto [text, dumped] = GENERATE(table<std::string, std::string>({
        // Duplicates, whatever the case of their names, and the closing SOA of a transfer.
        {"a MX 1 b\na MX 1 B\nb TXT x\nA MX 1 b\n" + preamble, "A.ex. 300 MX 1 b.ex.\nb.ex. 300 TXT \"x\"\n"},
        {"a TXT x\na TXT X", "a.ex. 300 TXT \"X\"\na.ex. 300 TXT \"x\"\n"},
        // The first TTL holds, unless the owner comes back later.
        {"a 1 NS x.\na 2 NS y.", "a.ex. 1 NS x.\na.ex. 1 NS y.\n"},
        {"a 1 NS x.\nb 5 NS x.\na 2 NS y.\na 3 NS z.",
         "a.ex. 2 NS x.\na.ex. 2 NS y.\na.ex. 2 NS z.\nb.ex. 5 NS x.\n"},
        // Signatures keep their TTL, and need not cover anything.
        {"a 1 RRSIG NS" + signature_fields + "a 2 NS x.",
         "a.ex. 2 NS x.\na.ex. 1 RRSIG NS" + signature_fields},
        {"a CNAME b\na RRSIG A" + signature_fields + "a NSEC b A",
         "a.ex. 300 RRSIG A" + signature_fields + "a.ex. 300 CNAME b.ex.\na.ex. 300 NSEC b.ex. A\n"},
        // Occluded data is kept, and so is the spelling of an owner.
        {"x.Sub NS y.\nSub NS x.", "Sub.ex. 300 NS x.\nx.Sub.ex. 300 NS y.\n"},
    }));
    CHECK(reread(text) == dumped);
}

TEST_CASE("a zone is walked in canonical order, whatever order it came in", "[zone]") {
    // RFC 4034 section 6.1, with the owner of an NSEC3 record among the names.
    const std::vector<std::string> owners{"a", "yljkjljk.a", "Z.a", "zABC.a", hash,
                                          "z", "\\001.z",    "*.z", "\\200.z"};
    std::vector<std::string> lines;
    std::string canonical;
    for (const std::string& owner : owners) {
        const auto records = owner == hash ? std::vector<std::string>{"NSEC3 1 0 0 - " + hash}
                                           : std::vector<std::string>{"A 192.0.2.1", "A 192.0.2.2", "MX 1 ."};
        for (const std::string& record : records) {
            lines.push_back(fmt::format("{} 300 {}\n", owner, record));
            canonical += brief(parse_record(lines.back(), name("ex")).value().view());
        }
    }
    std::ranges::shuffle(lines, std::mt19937{GENERATE(1U, 2U, 3U)});
    std::string shuffled;
    for (const std::string& line : lines) shuffled += line;
    CHECK(reread(shuffled) == canonical);
}

TEST_CASE("a large RRset loses its duplicates, however it is scattered", "[zone]") {
    std::string text = preamble;
    for (unsigned number = 0; number < 4000; ++number) {
        text += fmt::format("a MX {} {}.\nb TXT x\n", number % 2000, number < 2000 ? "x" : "X");
    }
    CHECK(read("ex", text).value().zone.summary().record_count == 2 + 2000 + 1);
}

TEST_CASE("what is doubtful is loaded with a warning, and warnings are bounded", "[zone]") {
    const auto built = read("ex", preamble + "a 1 NS x.\na 2 NS y.\n$GENERATE 1-100 h$.other. A 192.0.2.1\n");
    REQUIRE(built);
    CHECK(built->zone.summary().record_count == 4);
    REQUIRE(built->warnings.size() == ZoneLimits{}.warnings + 1);
    CHECK(to_text(built->warnings[0]) == "db:4: the TTLs of a.ex. NS differ: all are set to 1");
    CHECK(to_text(built->warnings[1]) == "db:5: skipped h1.other. A, which is outside the zone ex.");
    CHECK(to_text(built->warnings.back()) == "db: 81 more warnings are not shown");
}

TEST_CASE("a large zone in no order is the zone that it is in order", "[zone]") {
    // Enough for the filter of owners to err, and then to grow between an owner's two runs.
    constexpr unsigned owners = 36'000;
    std::string scattered;
    std::string in_order;
    for (const unsigned ttl : {1U, 2U}) {
        for (unsigned number = 0; number < owners; ++number)
            scattered += fmt::format("{}{:05} {} A 192.0.2.{}\n", ttl == 1 ? 'N' : 'n',
                                     number * 7919 % owners, ttl, ttl);
    }
    for (unsigned number = 0; number < owners; ++number)
        in_order += fmt::format("n{0:05} 2 A 192.0.2.1\n 2 A 192.0.2.2\n", number);
    const StagedZone one = read("ex", preamble + scattered).value().zone;
    const StagedZone other = read("ex", preamble + in_order).value().zone;
    CHECK(one.summary().record_count == 2 + 2 * owners);
    CHECK(one.summary().digest == other.summary().digest);
    CHECK((dump(one) == dump(other)));
}

}  // namespace
}  // namespace graftd::dns::zone_test
