#include "dns/text/master_file.hpp"

#include <sys/stat.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>

#include "dns/text/characters.hpp"
#include "dns/text/record_text.hpp"
#include "tests/support/catch.hpp"

namespace graftd::dns {
namespace {

using Catch::Matchers::StartsWith;
using Lines = std::vector<std::string>;

// Reads texts under the origin "z.", with other texts for them to include.
struct Reading {
    std::map<std::string, std::string> files;
    Lines warnings;
    MasterFileOptions options{
        .origin = *Name::parse("z."),
        .open_include = [this](const std::string& path, const std::string&) -> OrCause<Input> {
            if (!files.contains(path)) return std::unexpected("no such file");
            return memory_input(path, files[path]);
        },
        .warn = [this](const TextError& warning) { warnings.push_back(to_text(warning)); },
    };

    // "OWNER TTL TYPE DATA" for each record, or the error alone.
    Lines read(Input input) const {
        Lines lines;
        const auto result =
            read_master_file(std::move(input), options, [&](const RecordView& record, Position) {
                lines.push_back(to_text(record.owner) + ' ' + std::to_string(record.ttl) + ' ' +
                                to_text(record.type) + ' ' + rdata_to_text(record.type, record.rdata));
                return OrCause<>{};
            });
        return result ? lines : Lines{to_text(result.error())};
    }
    [[nodiscard]] Lines records(std::string_view text) const { return read(memory_input("f", text)); }
    [[nodiscard]] std::string first(std::string_view text) const { return records(text).at(0); }
};

class TemporaryFolder {
public:
    TemporaryFolder() { REQUIRE(::mkdtemp(path_.data()) != nullptr); }
    ~TemporaryFolder() {
        std::error_code ignored;
        std::filesystem::remove_all(path_, ignored);
    }

    [[nodiscard]] std::string path(const std::string& name) const { return path_ + '/' + name; }
    void write(const std::string& name, std::string_view text) const { std::ofstream{path(name)} << text; }

private:
    std::string path_ = std::filesystem::temp_directory_path() / "graftd-text-XXXXXX";
};

TEST_CASE_METHOD(Reading, "a master file is read as people write it", "[text]") {
    CHECK(records(R"zone(; a comment with " and (
$ttl 1h
@ IN SOA ns first\.last ( 7 ; serial
        1d 2H

        1w 5m )
        ns @
www 60 in A 192.0.2.1
    IN 1m30s AAAA 2001:DB8::1
$ORIGIN sub
        TXT "a;(b" c\ d \065 "e\
f"
@ CLASS1 TYPE1 \# 4 C000 0202
( \@.\$ MX 1 mail.other. )
"a b" TXT \#)zone") == Lines{
                           R"(z. 3600 SOA ns.z. first\.last.z. 7 86400 7200 604800 300)",
                           "z. 3600 NS z.",
                           "www.z. 60 A 192.0.2.1",
                           "www.z. 90 AAAA 2001:db8::1",
                           R"(www.z. 3600 TXT "a;(b" "c d" "A" "e\010f")",
                           "sub.z. 3600 A 192.0.2.2",
                           R"(\@.\$.sub.z. 3600 MX 1 mail.other.)",
                           R"(a\032b.sub.z. 3600 TXT "#")",
                       });
    CHECK(warnings.empty());
}

TEST_CASE_METHOD(Reading, "a record without a TTL takes the one that BIND would give it", "[text]") {
    const auto last = [&](std::string_view text) { return records(text).back(); };
    CHECK(last("$TTL 0\na 5 NS .\nb NS .") == "b.z. 0 NS .");
    CHECK(last("a 5 NS .\nb NS .") == "b.z. 5 NS .");
    CHECK(last("@ SOA . . 1 2 3 4 50\na 5 NS .\nb NS .") == "b.z. 50 NS .");
    CHECK(last("@ 9 SOA . . 1 2 3 4 50\nb NS .") == "b.z. 9 NS .");
    CHECK(last("a 5 NS x\na 6 NS y\nb NS .") == "b.z. 5 NS .");
    CHECK(last("b NS .") == "f:1: the record has no TTL, and no $TTL comes before it");

    options.default_ttl = 7;
    CHECK(last("b NS .") == "b.z. 7 NS .");
    CHECK(last("$TTL 8\nb NS .") == "b.z. 8 NS .");
    CHECK(last("b 2147483648 NS .") == "b.z. 0 NS .");
    CHECK(warnings == Lines{"f:1: the TTL 2147483648 is above 2147483647, and is taken as 0"});
}

TEST_CASE_METHOD(Reading, "what dig and the Windows DNS server add to a zone is passed over", "[text]") {
    CHECK(records("; <<>> DiG <<>> axfr z\n"
                  "z.\t5\tIN\tNS\tns.z.\n"
                  "key.\t0\tANY\tTSIG\thmac-sha256. 1 300 3 AQID 1 NOERROR 0\n"
                  "@ 0 WINS L2 C900 (\r\n 192.0.2.9 )\r\n"
                  "pc [AGE:3636363] 1200 A 192.0.2.1\r\n"
                  "   [AGE:3636364] A 192.0.2.2\r\n\x1a") ==
          Lines{"z. 5 NS ns.z.", "pc.z. 1200 A 192.0.2.1", "pc.z. 1200 A 192.0.2.2"});
    CHECK(warnings == Lines{"f:4: skipped a WINS lookup setting, which only the Windows DNS server can use"});
}

TEST_CASE_METHOD(Reading, "characters that were hardly meant are kept, with one warning a kind", "[text]") {
    CHECK(records("a 1 TXT \"\u00e9\" ; \xe9\nb TXT \"\xe9\"\nc TXT \"\xe9\"\n\u00e9 NS .") ==
          Lines{R"(a.z. 1 TXT "\195\169")", R"(b.z. 1 TXT "\233")", R"(c.z. 1 TXT "\233")",
                R"(\195\169.z. 1 NS .)"});
    REQUIRE(warnings.size() == 2);
    CHECK_THAT(warnings[0], StartsWith("f:2: some text is not UTF-8"));
    CHECK_THAT(warnings[1], StartsWith("f:4: there is a character outside printable ASCII"));
}

TEST_CASE_METHOD(Reading, "$GENERATE makes a record for each step of its range", "[text]") {
    CHECK(records("$TTL 5\n$GENERATE 1-6/4 h$ IN 9 MX \"$ m$$\\$\"") ==
          Lines{R"(h1.z. 9 MX 1 m\$\$.z.)", R"(h5.z. 9 MX 5 m\$\$.z.)"});

    const auto [pattern, text] = GENERATE(table<std::string, std::string>({
        {"${0}", "26"},
        {"${+4,3}", "030"},
        {"${-30,3,d}", "-04"},
        {"${0,0,o}", "32"},
        {"${0,4,x}", "001a"},
        {"${0,0,X}", "1A"},
        {"${0,0,n}", "a.1"},
        {"${0,7,N}", "A.1.0.0"},
        {"${0,4,n}", "a.1."},
        {R"("\"$ $\"")", "26 26"},
    }));
    CHECK(first("$GENERATE 26-26 @ 1 TXT " + pattern) == "z. 1 TXT \"" + text + '"');
}

TEST_CASE_METHOD(Reading, "an included file cannot change the origin or owner of its parent", "[text]") {
    files["inner"] = " NS one\n$TTL 7\n$ORIGIN deep\nb NS two";
    CHECK(records("a 5 NS .\n$INCLUDE inner sub\n NS three") == Lines{"a.z. 5 NS .", "a.z. 5 NS one.sub.z.",
                                                                      "b.deep.sub.z. 7 NS two.deep.sub.z.",
                                                                      "a.z. 7 NS three.z."});
}

TEST_CASE_METHOD(Reading, "a bad $INCLUDE is refused where it stands", "[text]") {
    files = {{"one", "$INCLUDE two"}, {"two", "\n$INCLUDE one"}, {"bad", "\n\na 1 A x"}, {"empty", ""}};
    CHECK(first("$INCLUDE one") == "two:2: $INCLUDE loop: 'one' is already being read");
    CHECK(first("$INCLUDE bad") == "bad:3: A address 'x' is not an IPv4 address");
    CHECK(first("$INCLUDE empty\n$INCLUDE empty\n$INCLUDE x") == "f:3: cannot include 'x': no such file");
    options.open_include = nullptr;
    CHECK(first("$INCLUDE empty") == "f:1: $INCLUDE is not allowed here");
}

TEST_CASE_METHOD(Reading, "included files are found beside their parent, or from the working directory",
                 "[text]") {
    const TemporaryFolder folder;
    options.open_include = open_included_file;
    const auto read_main = [&](const std::string& text) {
        folder.write("main", text);
        return read(*open_input(folder.path("main"))).at(0);
    };
    folder.write("a part", "a 1 NS .");
    CHECK(read_main("$INCLUDE \"a part\"") == "a.z. 1 NS .");
    CHECK(first("$INCLUDE \"" + folder.path("a part") + '"') == "a.z. 1 NS .");
    const std::string relative = std::filesystem::relative(folder.path("a part"));
    CHECK(read(memory_input("/no/such/folder/f", "$INCLUDE \"" + relative + '"')) == Lines{"a.z. 1 NS ."});

    CHECK(read_main("$INCLUDE ./main") ==
          folder.path("main:1: $INCLUDE loop: './main' is already being read"));
    REQUIRE(::mkfifo(folder.path("pipe").c_str(), S_IRWXU) == 0);
    CHECK(read_main("$INCLUDE pipe") ==
          folder.path("main:1: cannot include 'pipe': it is not a regular file"));
}

TEST_CASE_METHOD(Reading, "an error names its line and cause, in printable text", "[text]") {
    const auto [text, error] = GENERATE(table<std::string, std::string>({
        {" A 192.0.2.1", "f:2: the line begins with white space"},
        {"a", "f:2: the record has no type"},
        {"a..b A 192.0.2.1", "f:2: bad name 'a..b': the name has an empty label"},
        {"a 1h30 A 192.0.2.1", "f:2: bad TTL '1h30'"},
        {"a \x1b[1m 1", "f:2: unknown record type '\\027[1m'"},
        {"a IN\u00a0A 1", "f:2: unknown record type 'IN\\194\\160A' (there is a no-break space"},
        {"a CH TXT x", "f:2: class 'CH' is not supported, only IN"},
        {"a CLASS3 TXT x", "f:2: class 'CLASS3' is not supported"},
        {"a IN IN TXT x", "f:2: the class is given twice"},
        {"a OPT \\# 0", "f:2: 'OPT' is a meta type"},
        {"a SOA . . (\n1\n2x 3 4 5 )", "f:4: SOA refresh '2x' is not seconds"},
        {"a TXT ( x\nb TXT y", "f:2: a '(' is never closed"},
        {"a TXT x )", "f:2: there is a ')' without a '('"},
        {"a TXT (\n\"x\n)", "f:3: a quote is not closed on its line"},
        {"a TXT \"x\\", "f:2: a quote is never closed"},
        {"a TXT x\\\ny", "f:2: the line ends in a backslash"},
        {"$ORIGIN", "f:2: expected $ORIGIN NAME"},
        {"$TTL soon", "f:2: bad TTL 'soon'"},
        {"$SERIAL 1", "f:2: unknown directive '$SERIAL'"},
        {"$GENERATE 2-1 a TXT x", "f:2: bad $GENERATE range '2-1'"},
        {"$GENERATE 1-2/0 a TXT x", "f:2: bad $GENERATE range"},
        {"$GENERATE 1-2 a MX 1 x", "f:2: expected $GENERATE RANGE"},
        {"$GENERATE 1-2 a TXT ${0,128}", "f:2: bad $GENERATE modifier"},
        {"$GENERATE 1-2 a TXT ${0,1,q}", "f:2: bad $GENERATE modifier"},
        {"$GENERATE 1-2 a TXT ${2147483647}", "f:2: the $GENERATE offset makes 2147483648"},
        {"$GENERATE 255-256 a A 10.0.0.$", "f:2: A address '10.0.0.256' is not"},
        {"$GENERATE 0-2147483647 a$ NS .", "f:2: $GENERATE would make 2147483648 records"},
    }));
    CHECK_THAT(first("$TTL 1\n" + text), StartsWith(error));
}

TEST_CASE_METHOD(Reading, "each limit allows what it states and no more", "[text]") {
    options.limits = {
        .size = 200, .records = 3, .generated_records = 2, .include_depth = 2, .included_files = 3};
    files = {{"3", "$INCLUDE 2"}, {"2", "$INCLUDE 1"}, {"1", "a 1 NS ."}, {"wide", std::string(120, ' ')}};

    CHECK(records("a 1 NS .\n$GENERATE 1-2 a$ NS .").size() == 3);
    CHECK(first("a 1 NS .\n NS a\n NS b\n NS c") == "f:4: there are more records than the limit of 3");
    CHECK(first("$GENERATE 1-2 a$ 1 NS .\n$GENERATE 1-1 b NS .") ==
          "f:2: $GENERATE would make 3 records, more than the limit of 2");
    CHECK(records("$INCLUDE 2\n$INCLUDE 1").size() == 2);
    CHECK(first("$INCLUDE 3") == "2:1: $INCLUDE is nested deeper than the limit of 2");
    CHECK(first("$INCLUDE 2\n$INCLUDE 2") == "2:1: more than the limit of 3 files are included");
    CHECK(records(std::string(200, ' ')).empty());
    CHECK(first("$INCLUDE wide\n$INCLUDE wide") == "wide:1: the text is larger than the limit of 200 bytes");
    CHECK(first("a 1 WKS 192.0.2.1 tcp 65535") ==
          "f:1: the record data is larger than the limit of 200 bytes");
}

TEST_CASE_METHOD(Reading, "a token or an entry cannot grow without end", "[text]") {
    CHECK(first(std::string(max_token_size + 1, 'x')) == "f:1: a token is longer than 262144 bytes");
    const std::string half = std::string(max_entry_size / 2, ' ') + '\n';
    CHECK(first("a TXT (\n" + half + half) == "f:3: the entry is longer than 1048576 bytes");
}

TEST_CASE("the sink learns where each record begins, and may refuse one", "[text]") {
    std::vector<std::size_t> lines;
    const auto result = read_master_file(memory_input("f", "a 1 TXT (\nx )\n\nb NS (\n. )\nc NS ."), {},
                                         [&](const RecordView& record, Position position) -> OrCause<> {
                                             lines.push_back(position.line);
                                             if (record.type == RrType::ns)
                                                 return std::unexpected("unwanted");
                                             return {};
                                         });
    REQUIRE(!result);
    CHECK(to_text(result.error()) == "f:4: unwanted");
    CHECK(lines == std::vector<std::size_t>{1, 4});
}

TEST_CASE("a small file is gathered into RRsets, which print with their signatures", "[text]") {
    const auto rrsets =
        read_rrsets(memory_input("f", ". NS a.\na. A 192.0.2.1\n. NS b.\n. RRSIG NS 8 0 9 0 0 1 . AQID"),
                    {.default_ttl = 9});
    REQUIRE(rrsets);
    REQUIRE(rrsets->size() == 2);
    CHECK(to_text(rrsets->front().view()) ==
          ".\t9\tIN\tNS\ta.\n.\t9\tIN\tNS\tb.\n"
          ".\t9\tIN\tRRSIG\tNS 8 0 9 19700101000000 19700101000000 1 . AQID\n");
}

TEST_CASE("a character outside printable ASCII is noticed at any place in a token") {
    const std::size_t size = GENERATE(1U, 7U, 8U, 9U, 19U);
    std::size_t mistakes = 0;
    for (std::size_t place = 0; place < size; ++place) {
        for (int byte = 0; byte <= UINT8_MAX; ++byte) {
            std::string text(size, place % 2 == 0 ? ' ' : '~');
            text[place] = static_cast<char>(byte);
            const bool is_noticed = find_suspect_character(std::array{Token{text}}).has_value();
            if (is_noticed != (byte < ' ' || byte > '~')) ++mistakes;
        }
    }
    CHECK(mistakes == 0);
}

}  // namespace
}  // namespace graftd::dns
