// Zones from text, and replies as text.
#pragma once

#include "dns/zone/zone_file.hpp"
#include "dns/zone/zones.hpp"

namespace graftd::dns::zone_test {

// The first two lines of a zone. The SOA's TTL is 300 and its minimum 60.
inline const std::string preamble = "@ 300 SOA ns.test. admin.test. 1 2 3 4 60\n@ NS ns.test.\n";

[[nodiscard]] Name name(std::string_view text);

// The text's name in messages is "db".
[[nodiscard]] std::expected<BuiltZone, TextError> read(std::string_view apex, std::string_view text,
                                                       const trie::Group& group = trie::Group{});
// Throws if the zone is refused.
std::optional<StagedZone> load(Zones& zones, std::string_view apex, std::string_view text);

// "owner TTL TYPE data", a line each.
[[nodiscard]] std::string brief(const RecordView& record);
[[nodiscard]] std::string dump(const StagedZone& zone);

// Such as "NOERROR aa | www.example. A | | | left for other.test.": the three sections, and the outcome
// unless that is `answered`. A signed RRset has a "+" after its type.
[[nodiscard]] std::string describe(const Reply& reply, const ZoneOutcome& outcome);

// Asks "NAME TYPE" of the zone that holds it, if any. What is added to `reply` lasts as long as the guard.
std::optional<ZoneOutcome> answer(const Zones& zones, const rcu::ReadGuard& guard, std::string_view question,
                                  AnswerOptions options, Reply& reply);
// The same, described, or "no zone".
[[nodiscard]] std::string ask(const Zones& zones, std::string_view question, AnswerOptions options = {});

}  // namespace graftd::dns::zone_test
