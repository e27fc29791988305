#include "dns/policy/list_file.hpp"

#include "dns/policy/blocklists.hpp"
#include "dns/policy/list_text.hpp"
#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/records.hpp"

namespace graftd::dns::testing {
namespace {

// The live lists, with the test's thread as both reader and writer.
struct Lists {
    Blocklists live;
    std::vector<TextError> examples;

    [[nodiscard]] std::expected<BuiltList, TextError> read(std::string_view text, std::string name = "ads",
                                                           ListAction action = ListAction::nxdomain) const {
        return read_list(memory_input("list", text), std::move(name), action, live.group());
    }

    ListCounts load(std::string_view text, std::string name = "ads",
                    ListAction action = ListAction::nxdomain) {
        BuiltList built = read(text, std::move(name), action).value();
        const ListCounts counts = built.list.summary.counts;
        examples = built.examples;
        live.install(std::move(built.list));
        return counts;
    }

    [[nodiscard]] std::string refusal(std::string_view text) const {
        const auto built = read(text);
        return built ? "accepted" : to_text(built.error());
    }

    // "LIST RULE", with "allow" in front if it does.
    [[nodiscard]] std::string rule_for(std::string_view text) const {
        const Name name = name_of(text);
        const trie::rcu::ReadGuard guard;
        const auto rule = live.of_view(guard).match(name, NameKey{name}, RrType::a, nullptr).rule;
        if (!rule) return "none";
        return (rule->allows() ? "allow " : "") + std::string{rule->list} + ' ' +
               std::string{rule->text().view()};
    }
};

TEST_CASE("each form of rule covers its name, the names below it, or both") {
    const auto [line, name, below] = GENERATE(table<std::string, std::string, std::string>({
        {"0.0.0.0 ads.example", "ads ads.example", "none"},
        {"::1\tother.example  ADS.Example. # why", "ads ads.example", "none"},
        {"0 ads.example#why", "ads ads.example", "none"},
        {"0.0.0.0\xc2\xa0"
         "ads.example\xc2\xa0",
         "ads ads.example", "none"},
        {"ads.example", "ads ads.example", "ads ads.example"},
        {"  .Ads.Example.  ! why", "ads ads.example", "ads ads.example"},
        {"ads.example#why", "ads ads.example", "ads ads.example"},
        {"*.ads.example", "ads *.ads.example", "ads *.ads.example"},
        {"local=/ads.example/", "ads ads.example", "ads ads.example"},
        {"server=/other.example/ads.example/ # why", "ads ads.example", "ads ads.example"},
        {"address=/ads.example/#", "ads ads.example", "ads ads.example"},
        {"address=/.ads.example/0.0.0.0", "ads ads.example", "ads ads.example"},
        {"address=/*.ads.example/::", "none", "ads *.ads.example"},
        {"server=/ads.example/#", "allow ads @@||ads.example^", "allow ads @@||ads.example^"},
        {"server:\n\tlocal-zone: \"ads.example.\" always_null", "ads ads.example", "ads ads.example"},
        {"local-zone:ads.example static # why", "ads ads.example", "ads ads.example"},
        {"local-zone: 'ads.example' always_transparent", "allow ads @@||ads.example^",
         "allow ads @@||ads.example^"},
        {"local-data: \"ads.example. 60 IN A 0.0.0.0\"", "ads ads.example", "none"},
        {"||ads.example^", "ads ||ads.example^", "ads ||ads.example^"},
        {"||ads.example^|$important", "ads ||ads.example^|$important", "ads ||ads.example^|$important"},
        {"||*.ads.example^", "none", "ads *.ads.example"},
        {"|ads.example^", "ads |ads.example^", "none"},
        {"@@||ads.example^", "allow ads @@||ads.example^", "allow ads @@||ads.example^"},
        {"ads.example CNAME . # why", "ads ads.example", "none"},
        {"*.ads.example 60 IN cname . ; why", "none", "ads *.ads.example"},
        {"ads.example CNAME rpz-passthru.", "allow ads ads.example", "none"},
        {"ads.example CNAME ads.example.", "allow ads ads.example", "none"},
        {"$ORIGIN rpz.\nads.example.rpz. CNAME .", "ads ads.example", "none"},
        {"rpz. SOA a b (\n1 2 3 4 5 )\n NS a\nads.example CNAME .", "ads ads.example", "none"},
        {"$ORIGIN .\nrpz SOA a b 1 2 3 4 5\n$ORIGIN example.rpz.\nads CNAME .", "ads ads.example", "none"},
    }));
    CAPTURE(line);
    Lists lists;
    CHECK(lists.load(line).unusable == 0);
    CHECK(lists.rule_for("aDs.example.") == name);
    CHECK(lists.rule_for("a.b.ADS.example.") == below);
    for (const char* other : {"example.", "bads.example.", "adsx.example.", "ads.examples.", "."}) {
        CHECK(lists.rule_for(other) == "none");
    }
}

TEST_CASE("international names are blocked in their ASCII form") {
    const std::string line = GENERATE("BÜCHER.example", "0.0.0.0 bücher.example", "||bücher。example^",
                                      "bu\xcc\x88"
                                      "cher.example",
                                      "bücher.example CNAME .");
    Lists lists;
    lists.load(line);
    CHECK_THAT(lists.rule_for("xn--bcher-kva.example."), mentions("xn--bcher-kva.example"));
}

TEST_CASE("every line is accounted for, and the first bad ones are quoted") {
    Lists lists;
    const ListCounts counts = lists.load(
        "[Adblock Plus 2.0]\n# comment\n\n127.0.0.1 localhost\nfe80::1%lo0 localhost\n0.0.0.0 0.0.0.0\n"
        "0.0.0.0 a.example b.example\na.example\na.example\n0.0.0.0 bad..example c.example\n");
    CHECK(counts == ListCounts{.used = 3, .ignored = 6, .unusable = 1, .rules = 4, .duplicates = 1});
    CHECK(to_text(lists.examples.at(0)) ==
          "list:10: '0.0.0.0 bad..example c.example': the name has an empty label");
    CHECK(lists.rule_for("localhost.") == "none");
    CHECK(lists.rule_for("c.example.") == "ads c.example");

    std::string many = "a.example\n";
    for (int line = 0; line < 50; ++line) many += "?\n";
    CHECK(lists.load(many).unusable == 50);
    CHECK(lists.examples.size() == max_unusable_examples);
}

TEST_CASE("a line that means something narrower or else blocks nothing") {
    const auto [start, line, cause] = GENERATE(table<std::string, std::string, std::string>({
        {"a.test", "shop.example##.banner", "page's content"},
        {"a.test", "shop.example#@#.banner", "page's content"},
        {"a.test", "||shop.example^$third-party", "the option 'third-party'"},
        {"a.test", "||shop.example/ads.js", "not URLs"},
        {"a.test", "https://shop.example", "not URLs"},
        {"a.test", "example", "lone word"},
        {"a.test", "example.", "lone word"},
        {"a.test", "server=/shop.example/192.0.2.1", "[[forward]]"},
        {"a.test", "address=/shop.example", "end with a slash"},
        {"a.test", "address=/shop.example/x", "no address"},
        {"a.test", "address=/#/0.0.0.0", "only letters"},
        {"a.test", "server=//", "no name"},
        {"a.test", "local-zone: \"shop.example\" nodefault", "neither blocks nor allows"},
        {"a.test", "local-data: \"shop.example MX 1 a.\"", "with an address"},
        {"a.test", "*", "too many names"},
        {"a.test", "192.0.2.1", "not addresses"},
        {"a.test", "shop.example and more", "expected one name"},
        {"a.test", "sh\xf6p.example", "not in UTF-8"},
        {"a.test", std::string(64, 'x') + ".example", "longer than 63"},
        {"$TTL 1\na.test CNAME .", "33.1.2.0.192.rpz-ip CNAME .", "no length of a prefix"},
        {"$TTL 1\na.test CNAME .", "shop.example CNAME rpz-other.", "'rpz-other' is not supported"},
        {"$TTL 1\na.test CNAME .", "shop.example A 1.2.3", "'1.2.3'"},
        {"$TTL 1\na.test CNAME .", "shop.example NS ns.test.", "NS cannot"},
        {"$TTL 1\na.test CNAME .", "shop.example TXT \"open", "quot"},
        {"$TTL 1\na.test CNAME .", "$INCLUDE other", "only directives"},
        {"$ORIGIN rpz.\na.test CNAME .", "shop.example. CNAME .", "outside the zone rpz."},
        {"a.test A 192.0.2.1", "a.test CNAME b.test.", "beside other data"},
        {"a.test CNAME .", "a.test A 192.0.2.1", "another rule"},
    }));
    CAPTURE(line);
    Lists lists;
    const ListCounts counts = lists.load(start + '\n' + line + '\n');
    CHECK(counts.rules == 1);
    CHECK(counts.unusable == 1);
    CHECK_THAT(lists.examples.at(0).cause, mentions(cause));
    CHECK(lists.rule_for("shop.example.") == "none");
}

TEST_CASE("a file with no usable line is refused") {
    const Lists lists;
    CHECK_THAT(lists.refusal("\n<!DOCTYPE html>\n<p>\nlists.example\n</p>"),
               mentions("list:2: this is a web page"));
    CHECK_THAT(lists.refusal("404: Not Found"), mentions("list:1: no line is usable"));
    CHECK_THAT(lists.refusal("Forbidden\n"), mentions("list:1: no line is usable"));
    CHECK_THAT(lists.refusal("{\"error\": \"rate.limit\"}"), mentions("no line is usable"));
    CHECK_THAT(lists.refusal(""), mentions("no line is usable"));
    CHECK_THAT(lists.refusal(" \n\n"), mentions("the file is empty"));
    CHECK_THAT(lists.refusal("# nothing\nbad line\n"), mentions("list:2: no line is usable"));
    CHECK_THAT(lists.refusal("a.test CNAME .\nb.test TXT (\nc.test CNAME .\n"), mentions("list:2: "));
    CHECK_THAT(lists.refusal(std::string{"a.test\n\0\0", 9}), mentions("zero byte"));
}

TEST_CASE("allow rules win, and otherwise the longest name does") {
    Lists lists;
    lists.load("example.test\nx.good.example.test\nsame.test", "second");
    lists.load("deep.example.test\nsame.test\n||own.test^\n@@||own.test^\n||own.test^", "first");
    lists.load("good.example.test", "wanted", ListAction::allow);
    CHECK(lists.rule_for("a.example.test.") == "second example.test");
    CHECK(lists.rule_for("a.deep.example.test.") == "first deep.example.test");
    CHECK(lists.rule_for("x.good.example.test.") == "allow wanted good.example.test");
    CHECK(lists.rule_for("own.test.") == "allow first @@||own.test^");
    CHECK(lists.rule_for("same.test.") == "first same.test");

    CHECK_FALSE(lists.live.remove("wanted").empty());
    CHECK(lists.live.remove("wanted").empty());
    lists.load("other.test", "first");
    CHECK(lists.rule_for("x.good.example.test.") == "second x.good.example.test");
    CHECK(lists.rule_for("a.deep.example.test.") == "second example.test");
}

TEST_CASE("there is a limit on the number of lists, and a freed place is used again") {
    Lists lists;
    for (std::size_t number = 0; number < Blocklists::max_lists; ++number) {
        lists.load("n" + std::to_string(number) + ".test", std::to_string(number));
    }
    CHECK_THROWS_AS(lists.load("more.test", "more"), std::length_error);
    lists.live.remove("7");
    lists.load("more.test", "more");
    CHECK(lists.rule_for("more.test.") == "more more.test");
    CHECK(lists.rule_for("n7.test.") == "none");
    CHECK(lists.rule_for("n63.test.") == "63 n63.test");
}

TEST_CASE("a file of comments, and a policy zone of no rules, is a list") {
    Lists lists;
    CHECK(lists.load("# nothing\n127.0.0.1 localhost\n").rules == 0);
    CHECK(lists.load(dump_list(lists.live.keys("ads"))).rules == 0);
    CHECK(lists.load("$TTL 300\n@ SOA a. b. 1 1h 15m 1w 1m\n  NS a.\n").rules == 0);
}

TEST_CASE("a transparent local-zone leaves its local-data to block") {
    Lists lists;
    lists.load("local-zone: shop.test transparent\nlocal-data: 'ads.shop.test A 0.0.0.0'");
    CHECK(lists.rule_for("ads.shop.test.") == "ads ads.shop.test");
    CHECK(lists.rule_for("shop.test.") == "none");
}

TEST_CASE("a hosts file with private addresses is doubted as a list") {
    const Lists lists;
    CHECK(
        lists.read("127.0.0.1 a.test\n0.0.0.0 b.test\nfe80::1%lo0 localhost\n1.test").value().doubts.empty());
    for (const char* text :
         {"address=/nas.lan/192.168.1.10", "local-data: \"tv.lan A 10.0.0.1\"", "# cut off"})
        CHECK(lists.read(text).value().doubts.size() == 1);
    CHECK_THAT(lists.read("127.0.0.1 localhost\n192.168.1.10 nas.lan nas").value().doubts.at(0).cause,
               mentions("your own hosts, which a blocklist blocks: put it in local.hosts"));
}

TEST_CASE("a dump loads as the same rules, however they overlap") {
    const std::array<std::string, 9> forms{"0.0.0.0 {}", ".{}",    "*.{}",      "||{}^",  "|{}^",
                                           "@@||{}^",    "@@|{}^", "@@||*.{}^", "||*.{}^"};
    Lists lists;
    const auto outcome_for = [&](const std::string& name) {
        const std::string rule = lists.rule_for(name);
        return rule == "none" || rule.starts_with("allow") ? rule.substr(0, 4) : "block";
    };
    for (const std::string name : {"ads.example", "zip"}) {
        for (const std::string& first : forms) {
            for (const std::string& second : forms) {
                const std::string text =
                    fmt::format(fmt::runtime(fmt::format("{}\n{}\nother.test", first, second)), name, name);
                lists.load(text);
                const std::string before = outcome_for(name + '.') + outcome_for("x." + name + '.');
                const std::string dump = dump_list(lists.live.keys("ads"));
                CAPTURE(text, dump);
                CHECK(lists.load(dump).unusable == 0);
                CHECK(outcome_for(name + '.') + outcome_for("x." + name + '.') == before);
                CHECK(dump_list(lists.live.keys("ads")) == dump);
            }
        }
    }
}

TEST_CASE("a policy zone is dumped as one if need be") {
    Lists lists;
    lists.load("$TTL 1\nlocal CNAME .\n*.a.test CNAME .");
    CHECK(dump_list(lists.live.keys("ads")) == "|local^\n||*.a.test^\n");

    lists.load(
        "rpz. SOA a b 1 2 3 4 5\n* CNAME *.\na.test 5 TXT x\n*.a.test CNAME rpz-drop.\nb.test CNAME .");
    const std::string dump = dump_list(lists.live.keys("ads"));
    CHECK(dump == "$TTL 60\n* CNAME *.\na.test 5 TXT \"x\"\n*.a.test CNAME rpz-drop.\nb.test CNAME .\n");
    CHECK(diff_lists(lists.live.keys("ads"), lists.read(dump).value().list.view()).text.empty());
}

TEST_CASE("a dump and a diff miss nothing between their slices") {
    constexpr std::size_t count = 3 * KeyWalk::keys_per_slice;
    std::string evens;
    std::string thirds;
    for (std::size_t number = 0; number < 2 * count; ++number) {
        if (number % 2 == 0) evens += fmt::format("n{:05}.test\n", number);
        if (number % 3 == 0) thirds += fmt::format("n{:05}.test\n", number);
    }
    Lists lists;
    lists.load(evens);
    CHECK(dump_list(lists.live.keys("ads")) == evens);
    const VersionDiff diff = diff_lists(lists.live.keys("ads"), lists.read(thirds).value().list.view());
    CHECK(diff.deleted == 2 * count / 3);
    CHECK(diff.added == count / 3);
}

TEST_CASE("a stored list comes back the same, and never in part") {
    const ScratchFolder folder;
    const auto save = [&](const StagedList& list, std::string_view file) {
        StateWriter out{folder.path() / file, list_format};
        list.save(out);
        REQUIRE(out.commit());
        return read_file(folder.path() / file);
    };
    Lists lists;
    const BuiltList built =
        lists.read("rpz. SOA a b 1 2 3 4 5\n* CNAME *.\na.test A 192.0.2.1\n TXT x\n*.b.test CNAME .\nbad")
            .value();
    Buffer stored = save(built.list, "first");

    auto again = StagedList::load(folder.path() / "first", "ads", lists.live.group());
    REQUIRE(again);
    CHECK(again->summary.counts == built.list.summary.counts);
    CHECK(save(*again, "second") == stored);
    lists.live.install(std::move(*again));
    CHECK(lists.rule_for("x.b.test.") == "ads *.b.test");
    CHECK(lists.rule_for("b.test.") == "ads *");

    stored.resize(stored.size() - 1);
    write_file(folder.path() / "cut", stored);
    CHECK(StagedList::load(folder.path() / "cut", "ads", lists.live.group()).error().kind ==
          StoreError::Kind::damaged);
}

}  // namespace
}  // namespace graftd::dns::testing
