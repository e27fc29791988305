#include "dns/text/record_text.hpp"

#include <algorithm>
#include <array>
#include <random>

#include "dns/text/encoding.hpp"
#include "dns/wire/rdata_layout.hpp"
#include "tests/support/catch.hpp"

namespace graftd::dns {
namespace {

struct Sample {
    std::string_view text;  // the type, then the data as it is printed
    std::string_view hex;   // as BIND's named-rrchecker encodes it
};

constexpr auto samples = std::to_array<Sample>({
    {"A 192.0.2.1", "C0000201"},
    {"AAAA ::ffff:192.0.2.1", "00000000000000000000FFFFC0000201"},
    {"NS Ns.z.", "024E73017A00"},
    {R"(NSAP-PTR a\"b.)", "0361226200"},
    {"SOA a. b. 1 2 3 4 4294967295", "01610001620000000001000000020000000300000004FFFFFFFF"},
    {"MX 10 m.", "000A016D00"},
    {R"(TXT "a\"\\" "" "\000\255")", "0361225C000200FF"},
    {R"(HINFO "a" "b")", "01610162"},
    {"MINFO a. b.", "016100016200"},
    {"RP a. b.", "016100016200"},
    {"AFSDB 1 a.", "0001016100"},
    {R"(X25 "3110")", "0433313130"},
    {R"(ISDN "1" "2")", "01310132"},
    {"NSAP 0x47AB", "47AB"},
    {"PX 1 a. b.", "0001016100016200"},
    {R"(GPOS "1" "2" "3")", "013101320133"},
    {"WKS 192.0.2.1 6 0 25", "C00002010680000040"},
    {"LOC 52 22 23.500 N 4 53 32.000 W -2.50m 0.00m 10000.00m 10.00m", "000016138B3CF20C7EF3432000989586"},
    {"NXT a. A MX", "0161004001"},
    {"EID 12AB", "12AB"},
    {"SRV 1 2 53 a.", "000100020035016100"},
    {"ATMA +1234", "0131323334"},
    {"ATMA 12AB", "0012AB"},
    {R"(NAPTR 1 2 "u" "s" "!a!b!" .)", "000100020175017305216121622100"},
    {"CERT 1 2 8 AQID", "0001000208010203"},
    {"A6 65 ::7fff:0:0:1 a.", "417FFF000000000001016100"},
    {"SINK 1 2 3 AQID", "010203010203"},
    {"APL !1:192.0.2.0/24 2:2001:db8::/32 1:0.0.0.0/0", "00011883C000020002200420010DB800010000"},
    {"DS 1 8 200 ABCD", "000108C8ABCD"},
    {"SSHFP 1 9 ABCD", "0109ABCD"},
    {"IPSECKEY 1 0 2 . AQID", "010002010203"},
    {"IPSECKEY 1 3 2 a. AQID", "010302016100010203"},
    {"RRSIG A 13 2 60 21060207062815 20240229120000 7 a. AQID",
     "00010D020000003CFFFFFFFF65E071C00007016100010203"},
    {"NSEC a. A RRSIG CAA TYPE1234",
     "0161000006400000000002010140041B000000000000000000000000000000000000000000000000000020"},
    {"DNSKEY 257 3 15 AQID", "0101030F010203"},
    {"KEY 49152 3 1", "C0000301"},
    {"DHCID AQID", "010203"},
    {"NSEC3 2 1 5 AB CPNMU A", "0201000501AB03666F6F000140"},
    {"NSEC3PARAM 1 0 0 -", "0100000000"},
    {"TLSA 3 1 0 ABCD", "030100ABCD"},
    {"HIP 2 ABCD AQID a. b.", "02020003ABCD010203016100016200"},
    {"TALINK a. b.", "016100016200"},
    {"CSYNC 1 3 NS", "000000010003000120"},
    {"ZONEMD 1 1 9 000102030405060708090A0B", "000000010109000102030405060708090A0B"},
    {R"(SVCB 1 . mandatory=alpn,port alpn="a\\,b,h2" no-default-alpn port=53)",
     "00010000000004000100030001000703612C6202683200020000000300020035"},
    {R"(HTTPS 1 a. ipv4hint=192.0.2.1,192.0.2.2 ech=AQID key9="\001" key10)",
     "000101610000040008C0000201C0000202000500030102030009000101000A0000"},
    {"HTTPS 1 . ipv6hint=2001:db8::1", "0001000006001020010DB8000000000000000000000001"},
    {"DSYNC CDS 1 53 a.", "003B010035016100"},
    {"NID 1 0001:0002:00ab:ffff", "00010001000200ABFFFF"},
    {"L32 1 192.0.2.1", "0001C0000201"},
    {"EUI48 00-00-5e-00-53-2a", "00005E00532A"},
    {"EUI64 00-00-5e-ef-10-00-00-2a", "00005EEF1000002A"},
    {R"(URI 1 2 "a:b")", "00010002613A62"},
    {R"(CAA 128 issue "a; b")", "80056973737565613B2062"},
    {R"(DOA 1 2 3 "" -)", "00000001000000020300"},
    {"AMTRELAY 1 1 2 2001:db8::1", "018220010DB8000000000000000000000001"},
    {R"(NULL \# 1 AB)", "AB"},
    {R"(TYPE999 \# 0)", ""},
});

OrCause<Record> parse(std::string_view type_and_data) {
    return parse_record("@ 1 " + std::string{type_and_data}, *Name::parse("z."));
}

// The type and data as they are printed, or the cause of refusal.
std::string reprint(std::string_view type_and_data) {
    const auto record = parse(type_and_data);
    return record ? to_text(record->type) + ' ' + rdata_to_text(record->type, record->rdata) : record.error();
}

template <class Sequence>
void mutate(Sequence& sequence, std::mt19937& random, std::size_t value) {
    const auto at = sequence.begin() + random() % (sequence.size() + 1);
    const auto element = static_cast<Sequence::value_type>(value);
    const auto choice = random() % 8;
    if (at == sequence.end() || choice == 0) {
        sequence.insert(at, element);
    } else if (choice <= 2) {
        sequence.erase(at, choice == 1 ? at + 1 : sequence.end());
    } else {
        *at = element;
    }
}

bool reads_back(const RecordView& record) {
    const std::string text = to_text(record);
    const auto again = parse_record(text);
    return again && again->type == record.type && again->ttl == record.ttl &&
           std::ranges::equal(again->owner.wire(), record.owner.wire()) &&
           std::ranges::equal(again->rdata, record.rdata) &&
           std::ranges::all_of(text, [](char each) { return each == '\t' || (each >= ' ' && each <= '~'); });
}

TEST_CASE("each type's text stands for the same bytes as in BIND", "[text]") {
    for (const Sample& sample : samples) {
        CAPTURE(sample.text);
        const auto record = parse(sample.text);
        REQUIRE(record);
        CHECK(encode(Encoding::hex, record->rdata) == sample.hex);
        CHECK(reprint(sample.text) == sample.text);
    }
}

TEST_CASE("other spellings of record data are understood", "[text]") {
    const auto [text, printed] = GENERATE(table<std::string, std::string>({
        {"mx 010 mail", "MX 10 mail.z."},
        {"CAA 0 issue ca.example", R"(CAA 0 issue "ca.example")"},
        {"DNSKEY ZONE|KSK DNSSEC ED25519 A QI D", "DNSKEY 257 3 15 AQID"},
        {"KEY 0xc000 3 1", "KEY 49152 3 1"},
        {"DS 1 rsasha256 GOST a bcd", "DS 1 8 3 ABCD"},
        {"CERT PGP 0 0 AQID", "CERT 3 0 0 AQID"},
        {"RRSIG 1 8 0 1 86400 0 1 @ AQID", "RRSIG A 8 0 1 19700102000000 19700101000000 1 z. AQID"},
        {"NSEC . mx a TYPE1 TYPE128", "NSEC . A MX TYPE128"},
        {"LOC 1 S 2 3 E 4", "LOC 1 0 0.000 S 2 3 0.000 E 4.00m 1.00m 10000.00m 10.00m"},
        {"LOC 0 0 1.001 N 0 E 0", "LOC 0 0 1.001 N 0 0 0.000 E 0.00m 1.00m 10000.00m 10.00m"},
        {"WKS 192.0.2.1 UDP 53 7", "WKS 192.0.2.1 17 7 53"},
        {"WKS 192.0.2.1 tcp", "WKS 192.0.2.1 6"},
        {"IPSECKEY 1 3 2 gateway AQ ID", "IPSECKEY 1 3 2 gateway.z. AQID"},
        {"AMTRELAY 1 0 3 relay", "AMTRELAY 1 0 3 relay.z."},
        {"EUI48 0-0-5E-0-53-2A", "EUI48 00-00-5e-00-53-2a"},
        {"NSAP 0x47.00.ab", "NSAP 0x4700AB"},
        {"DSYNC CDS NOTIFY 1 .", "DSYNC CDS 1 1 ."},
        {R"(HTTPS 1 . port="1" dohpath=/{?dns} key1=\002h2)", R"(HTTPS 1 . alpn="h2" port=1 key7="/{?dns}")"},
        {"SVCB 1 . key9= key10", "SVCB 1 . key9 key10"},
        {"TXT ( a\r\n b ) ; two lines\r\n", R"(TXT "a" "b")"},
    }));
    CHECK(reprint(text) == printed);
}

TEST_CASE("data that its type's syntax cannot express is printed in the generic form", "[text]") {
    const std::string text = GENERATE(R"(TXT \# 0)", R"(AMTRELAY \# 2 0004)", R"(NSEC \# 5 0000024000)",
                                      R"(CAA \# 3 00010A)", R"(APL \# 5 0001080100)", R"(DS \# 5 00010802AB)",
                                      R"(LOC \# 16 01121613800000008000000000989680)");
    CHECK(reprint(text) == text);
}

TEST_CASE("bad record data is refused with the field and the cause", "[text]") {
    const auto [text, cause] = GENERATE(table<std::string, std::string>({
        {"A ::ffff:192.0.2.1", "A address '::ffff:192.0.2.1' is not an IPv4 address"},
        {"AAAA 192.0.2.1", "AAAA address '192.0.2.1' is not an IPv6 address"},
        {"A 192.0.2.1 x", "A data has too many fields, from 'x'"},
        {"A 192.0.2.1\nb A 192.0.2.2", "a second line follows"},
        {"MX mail", "MX preference 'mail' is not a number from 0 to 65535"},
        {"MX 1", "MX host is missing"},
        {"NS a..b", "NS target 'a..b' is bad: the name has an empty label"},
        {"TXT " + std::string(256, 'x'), "TXT text has 256 bytes in one string, where 255 is the most"},
        {"TXT \\256", "TXT text has a backslash before '256'"},
        {"TXT \\25", "TXT text has a backslash before '25'"},
        {"URI 1 1 " + std::string(65532, 'x'), "URI data is longer than 65535 bytes"},
        {"DS 1 8 2 ABCD", "DS digest has 2 bytes, but one of type 2 has 32"},
        {"DNSKEY 256 3 8 AQI", "DNSKEY key 'AQI' is not base64"},
        {"RRSIG A 8 0 1 20230229000000", "RRSIG expiration '20230229000000' is not a time"},
        {"NSEC . AA", "NSEC type 'AA' is not a record type"},
        {"LOC 90 1 N 0 E 0", "LOC latitude is over 90 degrees"},
        {"LOC 91 N 0 E 0", "LOC latitude '91' is not a number from 0 to 90"},
        {"LOC 0 N 0 E 42849673m", "LOC altitude '42849673m' is not a length from -100000.00m to"},
        {"WKS 192.0.2.1 256 1", "WKS service '256' is not a protocol"},
        {"WKS 192.0.2.1 6 25x", "WKS service '25x' is not a port"},
        {"CERT 65536 0 0 AQID", "CERT type '65536' is not a number from 0 to 65535"},
        {"NSAP 0x4", "NSAP address '4' is not pairs of hex digits"},
        {"ATMA 123", "ATMA address '123' is not pairs of hex digits"},
        {"AMTRELAY 256 0 0 .", "AMTRELAY precedence '256' is not a number from 0 to 255"},
        {"APL 1:192.0.2.0/33", "APL prefix '33' is not a number from 0 to 32"},
        {"APL 1:192.0.2.0/8x", "APL prefix '8x' is not a number from 0 to 32"},
        {"HIP 2x ABCD AQID", "HIP identity '2x' is not a number from 0 to 255"},
        {"NID 1 0x1:2:3:4", "NID locator '0x1:2:3:4' is not 4 groups of hex digits"},
        {"EUI48 0x-00-5e-00-53-2a", "EUI48 address '0x-00-5e-00-53-2a' is not 6 groups of hex digits"},
        {"SVCB 1 . port=1 key3=ab", "SVCB parameter port is given twice"},
        {"SVCB 1 . mandatory=port", "SVCB parameter mandatory needs a list of other keys"},
        {"SVCB 1 . alpn=h2,", "SVCB parameter alpn needs a list of protocols"},
        {"SVCB 1 . no-default-alpn", "SVCB parameter no-default-alpn needs no value, and alpn"},
        {"TYPE999 1", "TYPE999 data must be in the generic form"},
        {"TYPE999 \\# 2 00", "TYPE999 data has 1 bytes, but its length is given as 2"},
        {"A \\# 3 000000", "A data is malformed"},
        {"NS \\# 2 C000", "NS data is malformed"},
    }));
    CHECK_THAT(reprint(text), Catch::Matchers::StartsWith(cause));
}

TEST_CASE("a single record needs a TTL of its own or a default", "[text]") {
    CHECK(parse_record("a NS .").error() == "the record has no TTL");
    CHECK(parse_record("a 2147483648 NS .").error() == "the TTL is above 2147483647");
    CHECK(parse_record(" ; nothing").error() == "there is no record");
    CHECK(to_text(parse_record(" a NS .", {}, 5)->view()) == "a.\t5\tIN\tNS\t.");
}

TEST_CASE("any well-formed record prints as ASCII that reads back as the same bytes", "[text][property]") {
    std::mt19937 random{GENERATE(1U, 2U)};
    std::size_t in_own_syntax = 0;
    for (const Sample& sample : samples) {
        const Record original = *parse(sample.text);
        for (int round = 0; round < 150; ++round) {
            Record record = original;
            const Buffer label{static_cast<std::uint8_t>(random()), static_cast<std::uint8_t>(random())};
            record.owner = *prepend_label(Bytes{label}.first(1 + random() % 2), record.owner);
            record.ttl = static_cast<std::uint32_t>(random() / 2);
            for (auto count = 1 + random() % 3; count > 0; --count) {
                mutate(record.rdata, random, random() % (round % 2 == 0 ? 256 : 5));
            }
            if (!is_well_formed(record.type, record.rdata)) continue;
            if (!reads_back(record.view())) FAIL(to_text(record.view()));
            in_own_syntax += !rdata_to_text(record.type, record.rdata).starts_with("\\#");
        }
    }
    CHECK(in_own_syntax > 2000);
}

TEST_CASE("damaged text is refused, or gives a well-formed record", "[text][property]") {
    constexpr std::string_view characters = "0019af .,:=-\"\\()\n\x80";
    std::mt19937 random{GENERATE(1U, 2U)};
    std::size_t accepted = 0;
    for (const Sample& sample : samples) {
        for (int round = 0; round < 150; ++round) {
            std::string text{sample.text};
            mutate(text, random, characters[random() % characters.size()]);
            const auto record = parse(text);
            const bool sound = record
                                   ? is_well_formed(record->type, record->rdata) && reads_back(record->view())
                                   : printable(record.error()) == record.error();
            if (!sound) FAIL(printable(text));
            accepted += record.has_value();
        }
    }
    CHECK(accepted > 1000);
}

}  // namespace
}  // namespace graftd::dns
