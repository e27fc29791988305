#include "dns/zone/zone_edit.hpp"

#include <fmt/core.h>

#include <random>
#include <set>

#include "dns/zone/stored_zone.hpp"
#include "dns/zone/update_script.hpp"
#include "dns/zone/zone_diff.hpp"
#include "tests/dns/zone/support.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/scratch_folder.hpp"

namespace graftd::dns::zone_test {
namespace {

const Name apex = name("example.");

ZoneChange script(std::string_view text, ZoneChange::Rules rules = ZoneChange::Rules::update) {
    ZoneChange change = read_update_script(apex, memory_input("script", text)).value();
    change.rules = rules;
    return change;
}

// The refusal, if there is one.
std::string change(Zones& zones, const ZoneChange& steps) {
    auto edit = ZoneEdit::prepare(zones, apex, steps);
    if (!edit) return to_text(edit.error());
    edit->apply();
    return {};
}

std::string soa(std::uint32_t serial) {
    return fmt::format("@ 300 SOA ns.test. admin.test. {} 2 3 4 60\n", serial);
}

}  // namespace

TEST_CASE("an edit is out of sight until it is applied, and dropping it changes nothing") {
    Zones zones;
    load(zones, "example.", preamble);
    const std::string before = ask(zones, "www.example. A");
    const ZoneChange steps = script("add www 60 A 192.0.2.1");
    CHECK(ZoneEdit::prepare(zones, apex, steps)->report().summary.serial == 2);

    auto edit = ZoneEdit::prepare(zones, apex, steps);
    CHECK(ask(zones, "www.example. A") == before);
    edit->apply();
    CHECK(ask(zones, "www.example. A").starts_with("NOERROR aa | www.example. A"));
    CHECK(zones.summary(apex)->serial == 2);
}

TEST_CASE("an exact change must fit the zone, and implies nothing") {
    constexpr auto exact = ZoneChange::Rules::exact;
    Zones zones;
    load(zones, "example.", preamble + "www A 192.0.2.1\n");
    const std::string next_soa = "delete " + soa(1) + "add " + soa(9);

    CHECK(change(zones, script(next_soa + "delete www A 192.0.2.2", exact))
              .starts_with("script:3: there is no such"));
    CHECK(change(zones, script("add " + soa(9), exact)).contains("two different SOA"));
    CHECK(change(zones, script("delete " + soa(1), exact)).contains("without its SOA"));
    CHECK(zones.summary(apex)->serial == 1);

    CHECK(change(zones, script(next_soa + "delete www A 192.0.2.1", exact)).empty());
    CHECK(zones.summary(apex)->serial == 9);
    CHECK(zones.summary(apex)->record_count == 2);
}

TEST_CASE("an edit that runs out of memory at any point leaves the zone as it was") {
    std::optional<int> allocations_left;
    Zones zones{trie::Group{
        {.may_allocate = [&](std::size_t) { return !allocations_left || (*allocations_left)-- > 0; }}}};
    load(zones, "example.", preamble + "old A 192.0.2.1\n");
    const StagedZone original = read("example.", preamble + "old A 192.0.2.1\n").value().zone;
    const ZoneChange steps = script("delete old\nadd new 60 A 192.0.2.2\nadd new 60 TXT x");

    int failures = 0;
    for (; zones.summary(apex)->serial == 1; ++failures) {
        CHECK(diff_zones(zones.names(apex), original.content()).text.empty());
        allocations_left = failures;
        try {
            const std::string refusal = change(zones, steps);
            REQUIRE(refusal.empty());
        } catch (const std::bad_alloc&) {
            continue;
        }
    }
    allocations_left.reset();
    CHECK(failures > 2);
}

TEST_CASE("after random updates, the live zone, its stored form and a fresh load of it are alike") {
    const test::ScratchFolder folder;
    Archive archive{folder.path(), archive_name(apex)};
    Zones zones;
    load(zones, "example.", preamble);
    Version version{Origin::command, {store_zone(archive, apex, zones.names(apex)).value()}};

    std::mt19937 random{GENERATE(1U, 2U)};
    constexpr std::array owners{"a", "B", "a.b", "*.b", "\\000"};
    constexpr std::array data{"A 192.0.2.1",
                              "A 192.0.2.2",
                              "TXT x",
                              "NSEC3 1 0 0 - 00000000 A",
                              "RRSIG A 13 2 60 1 0 1 example. AA==",
                              "RRSIG NSEC3 13 2 60 1 0 1 example. AA=="};
    std::set<std::string> model;
    for (int round = 0; round < 20; ++round) {
        std::string text;
        for (int step = 0; step < 5; ++step) {
            const std::string record = fmt::format("{}.example. 60 {}\n", owners[random() % owners.size()],
                                                   data[random() % data.size()]);
            const bool adds = model.insert(record).second;
            if (!adds) model.erase(record);
            text += (adds ? "add " : "delete ") + record;
        }
        ZoneEdit edit = ZoneEdit::prepare(zones, apex, script(text)).value();
        version.parts.push_back(store_change(archive, edit.report().names).value());
        edit.apply();
    }

    std::string text = soa(21) + "@ NS ns.test.\n";
    for (const std::string& record : model) text += record;
    const StagedZone fresh = read("example.", text).value().zone;
    const StagedZone restored = restore_zone(archive, version, zones.group()).value();
    for (const StagedZone* other : {&fresh, &restored}) {
        CHECK(diff_zones(zones.names(apex), other->content()).text.empty());
        CHECK(zones.summary(apex)->record_count == other->summary().record_count);
        CHECK(zones.summary(apex)->digest == other->summary().digest);
    }
}

TEST_CASE("a zone with an outage fails every question, and leaves DS to a child") {
    Zones zones;
    zones.install(make_outage_zone(apex, Outage::expired, zones.group()));
    load(zones, "child.example.", preamble);
    CHECK(ask(zones, "example. SOA").starts_with("SERVFAIL"));
    CHECK(ask(zones, "www.example. A").starts_with("SERVFAIL"));
    CHECK(ask(zones, "child.example. DS").starts_with("NOERROR"));
}

}  // namespace graftd::dns::zone_test
