#include <random>

#include "dns/text/encoding.hpp"
#include "dns/wire/format.hpp"
#include "dns/wire/message_writer.hpp"
#include "dns/wire/reply.hpp"
#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/records.hpp"

namespace graftd::dns::testing {
namespace {

Buffer from_hex(std::string text) {
    std::erase(text, ' ');
    return decode(Encoding::hex, text).value();
}

std::string repeat(std::string_view text, std::size_t count) {
    std::string all;
    while (count-- > 0) all += text;
    return all;
}

// A response to "a. A" with one record after the question.
std::expected<Message, WireError> parse_with_record(const std::string& record) {
    return Message::parse(from_hex("0000 8000 0001 0001 0000 0000 016100 0001 0001" + record));
}

Buffer query_with_options(const std::string& options) {
    return from_hex(
        fmt::format("0000 0100 0001 0000 0000 0001 016100 0001 0001 00 0029 1000 00000000 {:04x}{}",
                    options.size() / 2, options));
}

std::vector<RRset> random_section(std::mt19937& random) {
    const auto name = [&] {
        return fmt::format("{}n{}.z{}.", random() % 2 == 0 ? "deep." : "", random() % 50, random() % 3);
    };
    std::string text;
    for (auto count = random() % 60; count > 0; --count) {
        const std::array data{"A 192.0.2.1",   "NS {0}",     "MX 1 {0}", "SOA {0} {1} 1 2 3 4 5",
                              "SRV 0 0 1 {0}", "NSEC {0} A", "TXT {0}",  "TYPE999 \\# 0"};
        text += fmt::format("{} {}\n", name(),
                            fmt::format(fmt::runtime(data[random() % data.size()]), name(), name()));
    }
    return rrsets_of(text);
}

TEST_CASE("what is written reads back, however it was compressed") {
    std::mt19937 random{GENERATE(1U, 2U)};
    for (int round = 0; round < 100; ++round) {
        const std::array sections{random_section(random), random_section(random), random_section(random)};
        const Name name = name_of("n1.z1.");
        Buffer wire(max_message_size);
        MessageWriter writer{wire, {.id = 7}};
        writer.add_question(name, RrType::a);
        for (const Section section : {Section::answer, Section::authority, Section::additional}) {
            for (const RRset& rrset : sections[std::to_underlying(section)])
                REQUIRE(writer.add(section, rrset.view(), true));
        }
        const Message message = Message::parse(Bytes{wire}.first(writer.size())).value();
        REQUIRE(lines_of(message.answer) == lines_of(sections[0]));
        REQUIRE(lines_of(message.authority) == lines_of(sections[1]));
        REQUIRE(lines_of(message.additional) == lines_of(sections[2]));
    }
}

TEST_CASE("names are compressed only in the types of RFC 1035") {
    const auto size_of = [](std::string_view record) {
        const RRset rrset = rrsets_of(record).at(0);
        Buffer wire(plain_udp_size);
        MessageWriter writer{wire, {}};
        writer.add_question(rrset.owner, rrset.type);
        const std::size_t before = writer.size();
        REQUIRE(writer.add(Section::answer, rrset.view(), false));
        return writer.size() - before - 2 - record_fixed_size;
    };
    CHECK(size_of("example. NS ns.EXAMPLE.") == 5);
    CHECK(size_of("example. DNAME ns.example.") == 12);
}

TEST_CASE("a malformed record is refused with its cause") {
    const auto [record, error] = GENERATE(table<std::string, WireError>({
        {"c013 0001 0001 00000000 0004 01020304", WireError::bad_pointer},
        {"0161 c013 0001 0001 00000000 0004 01020304", WireError::name_too_long},
        {"c000 0001 0001 00000000 0004 01020304", WireError::bad_pointer},
        {"4000 0001 0001 00000000 0004 01020304", WireError::bad_label},
        {"c00c 0001 0001 00000000 0005 01020304", WireError::truncated},
        {"c00c 0001 0001 00000000 0003 010203", WireError::bad_rdata},
        {"c00c 0002 0001 00000000 0002 0162 00", WireError::bad_rdata},
        {"c00c 0010 0001 00000000 0002 0561 61616161", WireError::bad_rdata},
        {"c00c 002f 0001 00000000 0003 00 0000", WireError::bad_rdata},
        {"c00c 002f 0001 00000000 0007 00 010140 000140", WireError::bad_rdata},
        {"c00c 002f 0001 00000000 0024 00 0021" + repeat("01", 33), WireError::bad_rdata},
    }));
    CAPTURE(record);
    CHECK(parse_with_record(record).error() == error);
}

TEST_CASE("a name may be reached through 256 pointers") {
    const auto through = [](std::size_t pointers) {
        constexpr std::size_t first = 31;  // where the first record's data begins
        std::string chain = "c00c";
        for (std::size_t link = 0; link + 2 < pointers; ++link)
            chain += fmt::format("{:04x}", 0xc000 + first + 2 * link);
        return Message::parse(from_hex(
            fmt::format("0000 8000 0001 0002 0000 0000 016100 0001 0001 c00c ff00 0001 00000000 {:04x}{}"
                        "{:04x} ff00 0001 00000000 0000",
                        chain.size() / 2, chain, 0xc000 + first + chain.size() / 2 - 2)));
    };
    CHECK(through(256));
    CHECK(through(257).error() == WireError::bad_pointer);
}

TEST_CASE("other classes are dropped, and a TTL with its top bit set is zero") {
    CHECK(parse_with_record("c00c 0001 0003 00000000 0001 00")->answer.empty());
    CHECK(parse_with_record("c00c 0001 0001 80000001 0004 01020304")->answer.at(0).ttl == 0);
}

TEST_CASE("a query may have 100 options, each of which is answered once") {
    CHECK(Query::parse(query_with_options(repeat("00030000", 101)))->fault == Rcode::formerr);
    CHECK(Query::parse(query_with_options("000a000400000000"))->fault == Rcode::formerr);
    CHECK(Query::parse(query_with_options("00030001"))->fault == Rcode::formerr);

    const auto reply_size = [](const Buffer& query) {
        Buffer wire(edns_udp_size);
        return render(Query::parse(query).value(), Reply{}, {.nsid = "node"}, wire);
    };
    CHECK(reply_size(query_with_options(repeat("00030000", 100))) ==
          reply_size(query_with_options("00030000")));
}

TEST_CASE("what does not fit gives way in order: error text, extra addresses, and then everything") {
    const Buffer message = query_with_options("");
    const Query query = Query::parse(message).value();
    const auto addresses = [](std::string_view owner) {
        std::string text;
        for (int host = 0; host < 40; ++host) text += fmt::format("{} A 192.0.2.{}\n", owner, host);
        return rrsets_of(text).at(0);
    };
    const RRset servers = rrsets_of("a. NS ns.a.\na. NS ns.b.").at(0);
    Reply reply;
    reply.add(Section::authority, servers.view());
    const auto rendered = [&] {
        Buffer wire(plain_udp_size);
        return Message::parse(Bytes{wire}.first(render(query, reply, {}, wire))).value();
    };

    const RRset elsewhere = addresses("ns.b.");
    reply.add(Section::additional, elsewhere.view());
    reply.explain(Ede::other, {std::string(1000, 'x')});
    CHECK_FALSE(rendered().header.has(Flag::tc));
    CHECK(rendered().additional.empty());
    CHECK(rendered().extended_error.size() > 300);

    const RRset glue = addresses("ns.a.");
    reply.add(Section::additional, glue.view());
    CHECK(rendered().header.has(Flag::tc));
    CHECK(rendered().authority.empty());
    CHECK(rendered().has_edns);
}

}  // namespace
}  // namespace graftd::dns::testing
