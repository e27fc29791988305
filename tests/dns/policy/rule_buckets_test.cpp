#include <fmt/core.h>

#include <map>
#include <random>

#include "dns/policy/list_cursor.hpp"
#include "dns/policy/list_edit.hpp"
#include "dns/policy/list_text.hpp"
#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/records.hpp"

namespace graftd::dns::testing {
namespace {

using namespace list_layout;

using MarksByKey = std::map<std::string, Marks>;

// Keys are often each other's ancestors, and some fill a bucket alone.
std::string random_key(std::mt19937& random) {
    std::string key;
    for (auto labels = 1 + random() % 4; labels > 0; --labels) {
        const std::size_t size = random() % 12 == 0 ? 62 : 1 + random() % 2;
        key.append(size - 1, "ab"[random() % 2]).append({"ab-"[random() % 3], '\0'});
    }
    return key;
}

void check_against(const MarksByKey& model, trie::View list, const std::string& key) {
    MarksByKey expected;
    for (std::size_t size = 0; size <= key.size(); ++size) {
        if (const auto found = model.find(key.substr(0, size)); found != model.end()) expected.insert(*found);
    }
    MarksByKey covering;
    for_each_covering(list, as_bytes(key), [&](std::size_t size, const KeyRules& rules) {
        CHECK(covering.emplace(key.substr(0, size), rules.marks).second);
    });
    REQUIRE(covering == expected);

    ListCursor cursor{list};
    cursor.seek(trie::Relation::greater_equal, as_bytes(key));
    auto next = model.lower_bound(key);
    for (int step = 0; step < 30 && next != model.end(); ++step, ++next, cursor.next()) {
        REQUIRE((cursor && as_text(cursor.key()) == next->first && (*cursor).rules.marks == next->second));
    }
    REQUIRE(static_cast<bool>(cursor) == (next != model.end()));
}

TEST_CASE(
    "names in buckets are found and walked as in a map, while they are loosened and erased one by one") {
    const std::size_t count = GENERATE(0U, 1U, 20U, 600U);
    std::mt19937 random{static_cast<unsigned>(count)};
    MarksByKey model;
    while (model.size() < count)
        model[random_key(random)] = {static_cast<std::uint8_t>(random()),
                                     static_cast<std::uint8_t>(random())};
    trie::Trie list = trie::Trie::staging(trie::Group{});
    list.insert(heading_key, as_bytes("heading"));
    BucketWriter buckets;
    std::vector<std::string> keys;
    for (const auto& [key, marks] : model) buckets.add(as_bytes(keys.emplace_back(key)), marks);
    std::move(buckets).move_into(list);

    check_against(model, list.writer_view(), "");
    std::ranges::shuffle(keys, random);
    for (const std::string& key : keys) {
        check_against(model, list.writer_view(), key);
        loosen(list, {}, as_bytes(key));
        if (random() % 2 == 0) {
            CHECK(list.erase(as_bytes(key)));
            model.erase(key);
        }
        check_against(model, list.writer_view(), key + std::string{"a\0", 2});
        check_against(model, list.writer_view(), random_key(random));
    }
    CHECK(list.writer_view().below(buckets_key).empty());
}

std::string zone_of(const std::map<std::string, std::string>& rules) {
    std::string text = "rpz. 60 SOA a b 1 2 3 4 5\n";
    for (const auto& [owner, data] : rules) text += fmt::format("{} 60 {}\n", owner, data);
    return text;
}

TEST_CASE("increments to a policy zone give the rules that loading it afresh does") {
    constexpr std::array all_data{"CNAME .", "CNAME rpz-passthru.", "CNAME .", "A 192.0.2.1"};
    std::mt19937 random{1};
    const auto random_owner = [&] {
        return fmt::format("{}{}d{}.test.rpz.", random() % 3 == 0 ? "*." : "",
                           random() % 2 == 0 ? "www." : "", random() % 150);
    };
    std::map<std::string, std::string> rules;
    while (rules.size() < 300) rules[random_owner()] = all_data[random() % all_data.size()];
    Blocklists live;
    const auto read = [&] {
        return read_list(memory_input("list", zone_of(rules)), "rpz", ListAction::nxdomain, live.group())
            .value()
            .list;
    };
    ListSummary summary = read().summary;
    live.install(read());

    for (int round = 0; round < 40; ++round) {
        ZoneChange change;
        for (int step = 0; step < 10; ++step) {
            const auto [rule, is_new] = rules.emplace(random_owner(), all_data[random() % all_data.size()]);
            change.steps.push_back({is_new ? ZoneStep::Kind::add : ZoneStep::Kind::delete_record,
                                    parse_record(rule->first + " 60 " + rule->second).value()});
            if (!is_new) rules.erase(rule);
        }
        ListEdit edit = ListEdit::prepare(live, summary, change).value();
        summary = edit.outcome().list.summary;
        edit.apply();
        const StagedList afresh = read();
        REQUIRE(dump_list(live.keys("rpz")) == dump_list(KeyWalk{afresh.view()}));
        CHECK(diff_lists(live.keys("rpz"), afresh.view()).text.empty());
        CHECK(summary.counts == afresh.summary.counts);
    }
}

TEST_CASE("a list's names go into buckets, though local data comes before them") {
    constexpr std::size_t count = 5000;
    std::string text = GENERATE("", "garden.test A 192.0.2.1\n");
    for (std::size_t number = 0; number < count; ++number)
        text += fmt::format("ads.n{}.test CNAME .\n", number);
    const trie::Group group;
    const BuiltList built =
        read_list(memory_input("list", "$TTL 60\n" + text), "rpz", ListAction::nxdomain, group).value();
    std::size_t keys = 0;
    for (trie::Cursor cursor = built.list.view().begin(); cursor; cursor.next()) ++keys;
    CHECK(keys < count / 8);
}

TEST_CASE("a list's index passes all that it covers, and few other names") {
    constexpr std::size_t count = 20'000;
    const auto shape = fmt::runtime(
        GENERATE("{}.a", "n{}.test", "www.{}.example.com", "{}.a.long.way.below.the.root.example"));
    const auto key_of = [&](std::size_t number, const std::string& front = "") {
        return NameKey{name_of(front + fmt::format(shape, number) + '.')};
    };
    ListIndex index{"ads", ListAction::nxdomain, false, count, nullptr};
    for (std::size_t number = 0; number < count; ++number) index.add(key_of(number).bytes());
    std::size_t covered = 0;
    std::size_t others = 0;
    for (std::size_t number = 0; number < count; ++number) {
        const std::string front = number % 10 == 0 ? "" : std::string(number % 10, 'x') + '.';
        covered += index.may_cover(AncestorHashes{key_of(number, front).bytes()}) ? 1 : 0;
        others += index.may_cover(AncestorHashes{key_of(count + number, front).bytes()}) ? 1 : 0;
    }
    CHECK(covered == count);
    CHECK(others < count / 50);
}

}  // namespace
}  // namespace graftd::dns::testing
