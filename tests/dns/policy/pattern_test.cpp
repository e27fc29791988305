#include "dns/policy/blocklists.hpp"
#include "dns/policy/list_file.hpp"
#include "dns/policy/list_text.hpp"
#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/records.hpp"
#include "tests/support/allocation_count.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/scratch_folder.hpp"

namespace graftd::dns::testing {
namespace {

struct PatternList {
    explicit PatternList(std::string_view text) {
        BuiltList built =
            read_list(memory_input("list", text), "ads", ListAction::nxdomain, lists.group()).value();
        counts = built.list.summary.counts;
        if (!built.examples.empty()) complaint = built.examples.front().cause;
        lists.install(std::move(built.list));
    }

    [[nodiscard]] bool blocks(NameView name, RrType type = RrType::a) const {
        const rcu::ReadGuard guard;
        const auto rule = lists.of_view(guard).match(name, NameKey{name}, type, nullptr).rule;
        return rule && !rule->allows();
    }
    // Those of the words that it blocks.
    [[nodiscard]] std::string blocked_among(const std::string& names) const {
        std::istringstream words{names};
        std::string blocked;
        for (std::string word; words >> word;)
            blocked += blocks(name_of(word)) ? (blocked.empty() ? "" : " ") + word : "";
        return blocked;
    }

    Blocklists lists;
    ListCounts counts;
    std::string complaint;
};

TEST_CASE("a pattern blocks what it does in AdGuard Home or Pi-hole, and no more") {
    const auto [text, blocked, spared] = GENERATE(table<std::string, std::string, std::string>({
        {"||ad*.example^", "ad.example ADS.Example a.ad.b.example", "bad.example ads.example.net"},
        {"||ads.", "ads.example x.ads.net", "pads.example ads"},
        {"|metrics*.example^", "metrics1.example", "x.metrics1.example"},
        {"tracker.example^", "tracker.example a.tracker.example mytracker.example", "tracker.example.net"},
        {".dotted.example^", "a.dotted.example", "dotted.example undotted.example"},
        {"-ads.example^|", "x-ads.example", "ads.example"},
        {"://one.example^", "one.example", "a.one.example"},
        {R"(/^(a|c)\.[0-9a-f]{4}\.com$/)", "a.00ff.com", "b.00ff.com a.00fg.com"},
        {"/BANNER|popunder/$important", "mybanner.example popunder.net", "popup.net"},
        {R"((^|\.)ads\.example$)", "ads.example x.ads.example", "pads.example"},
        {"^ad[sx]?[0-9]*[_.-]", "ads1.example ad-x.example", "add.example"},
        {R"(\.safe$;invert)", "a.example", "a.safe"},
        {"*$denyallow=com|net", "a.example", "a.com net"},
        {"||bad.example^\n||bad.example^$badfilter\n||kept.example^", "kept.example", "bad.example"},
        {"||b*d.example^$badfilter\n||b*d.example^\n||kept.example^", "kept.example", "bad.example"},
        {"@@||cdn.example^\n||track.cdn.example^$important\n||*.example^", "track.cdn.example x.example",
         "a.cdn.example"},
        {"||a.example^$important\n@@||b.a.example^$important\n@@||c.a.example^", "a.example c.a.example",
         "b.a.example"},
        {"||click.example^\n@@||safe*.click.example^|", "click.example x.click.example",
         "safe1.click.example"},
    }));
    CAPTURE(text);
    const PatternList list{text};
    CHECK(list.complaint.empty());
    CHECK(list.blocked_among(blocked + ' ' + spared) == blocked);
    CHECK(PatternList{dump_list(list.lists.keys("ads"))}.blocked_among(blocked + ' ' + spared) == blocked);
}

TEST_CASE("a rule may be for some types only") {
    const PatternList list{
        "||a.example^$dnstype=AAAA|https\n||b.example^$dnstype=~A\n^c\\.example$;querytype=!A,MX"};
    for (const std::string name : {"a.example", "b.example", "c.example"}) {
        CHECK(list.blocks(name_of(name), RrType::aaaa));
        CHECK(!list.blocks(name_of(name), RrType::a));
    }
}

TEST_CASE("a line that would block too much, or cost too much, is unusable") {
    const auto [line, cause] = GENERATE(table<std::string, std::string>({
        {"*", "too many names"},
        {"||*^", "too many names"},
        {"[section]", "only letters"},
        {R"({"error":"x$"})", "not supported"},
        {"/ads(/", "bad regular expression"},
        {R"(/(a)\1/)", "bad regular expression"},
        {"/(abc){1000}/", "limit of 2000 instructions"},
        {'/' + std::string(5000, 'a') + '/', "limit of 4096 bytes"},
        {"||a*.example/path", "not URLs"},
        {"||a.example^$dnstype=WHAT", "no type of record"},
        {"||a.example^$client=10.0.0.1", "not supported"},
        {"^ads$;reply=refused", "not supported"},
    }));
    CAPTURE(line);
    const PatternList list{"kept.example\n" + line};
    CHECK(list.counts.unusable == 1);
    CHECK_THAT(list.complaint, mentions(cause));
    CHECK(list.blocked_among("kept.example other.example") == "kept.example");
}

TEST_CASE("a name that has no pattern's literal text costs no allocation") {
    std::string text;
    for (int number = 0; number < 50; ++number) text += "||ad*.site" + std::to_string(number) + ".example^\n";
    const PatternList list{text};
    const Name name = name_of("www.other.example");
    const std::size_t before = test::allocation_count();
    const bool is_blocked = list.blocks(name);
    CHECK(test::allocation_count() == before);
    CHECK(!is_blocked);
    CHECK(list.blocked_among("ads.site49.example ads.site50.example") == "ads.site49.example");
}

TEST_CASE("a list is stored in the oldest format that holds it") {
    const auto [text, version] = GENERATE(
        table<std::string, std::uint32_t>({{"ads.example", 1},
                                           {"||ad*.example^", 2},
                                           {"$TTL 60\nads.example CNAME rpz-tcp-only.", 2},
                                           {"$TTL 60\n48.zz.1.db8.2001.rpz-ip CNAME .\n*.evil.rpz-nsdname 60 "
                                            "A 192.0.2.1\n8.0.0.0.10.rpz-client-ip CNAME *.",
                                            2}}));
    const test::ScratchFolder folder;
    const trie::Group group;
    const StagedList list =
        read_list(memory_input("list", text), "ads", ListAction::nxdomain, group).value().list;
    StateWriter out{folder.path() / "list", list.summary.format()};
    list.save(out);
    REQUIRE(out.commit());
    CHECK(StateReader::open(folder.path() / "list", list_format).value().version() == version);

    const StagedList loaded = StagedList::load(folder.path() / "list", "ads", group).value();
    const std::string dump = dump_list(KeyWalk{loaded.view()});
    for (std::istringstream lines{text}; !lines.eof();) {
        std::string line;
        std::getline(lines, line);
        CHECK_THAT(dump, mentions(line));
    }
}

TEST_CASE("a cancelled rule leaves the others of its name in force") {
    const PatternList list{
        "||c.test^\n@@||c.test^\n@@||c.test^$badfilter\n||d.test^\n0.0.0.0 d.test\n||d.test^$badfilter\n"
        "||e.test^\n||e.test^\n||e.test^$badfilter\n"};
    CHECK(list.blocked_among("c.test x.c.test d.test x.d.test e.test") == "c.test x.c.test d.test");
    CHECK(list.counts.rules == 2);
}

TEST_CASE("expressions with no anchor keep the meaning that Pi-hole gives them") {
    const PatternList list{"ads.*track\n(pix|tag)[0-9]+\nimg.*.example\n||all.test^*\n"};
    CHECK(list.counts.unusable == 0);
    CHECK(list.blocked_among("adstrack.test tag7.test tag.test img.a.example imgur.example x.all.test") ==
          "adstrack.test tag7.test img.a.example x.all.test");
}

TEST_CASE("an Adblock rule for an address is dumped as it was written, and makes no zone of its list") {
    const std::string text = "||192.0.2.\n@@||192.0.2.7^\n||198.51.100.1^\n@@||a.test^\n||x.a.test^\n";
    const PatternList list{text};
    CHECK(dump_list(list.lists.keys("ads")) == text);
    CHECK(list.blocked_among("x.a.test").empty());
}

}  // namespace
}  // namespace graftd::dns::testing
