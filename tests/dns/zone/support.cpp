#include "tests/dns/zone/support.hpp"

#include <fmt/core.h>

#include "dns/text/record_text.hpp"

namespace graftd::dns::zone_test {

Name name(std::string_view text) {
    return Name::parse(text).value();
}

std::expected<BuiltZone, TextError> read(std::string_view apex, std::string_view text,
                                         const trie::Group& group) {
    return read_zone(name(apex), group, memory_input("db", text));
}

std::optional<StagedZone> load(Zones& zones, std::string_view apex, std::string_view text) {
    auto built = read(apex, text, zones.group());
    if (!built) throw std::runtime_error{to_text(built.error())};
    return zones.install(std::move(built->zone));
}

std::string brief(const RecordView& record) {
    return fmt::format("{} {} {} {}\n", to_text(record.owner), record.ttl, to_text(record.type),
                       rdata_to_text(record.type, record.rdata));
}

std::string dump(const StagedZone& zone) {
    std::string text;
    zone.for_each_record([&](const RecordView& record) { text += brief(record); });
    return text;
}

std::string describe(const Reply& reply, const ZoneOutcome& outcome) {
    std::string text = to_text(reply.rcode) + (reply.authoritative ? " aa" : "");
    for (const Section section : {Section::answer, Section::authority, Section::additional}) {
        text += " |";
        for (const RRsetView& rrset : reply.section(section)) {
            text += ' ' + to_text(rrset.owner, rrset.type) + (rrset.signatures.empty() ? "" : "+");
        }
    }
    switch (outcome.kind) {
        case ZoneOutcome::Kind::answered: break;
        case ZoneOutcome::Kind::left_zone: return text + " | left for " + to_text(outcome.name);
        case ZoneOutcome::Kind::alias_loop: return text + " | loop at " + to_text(outcome.name);
        case ZoneOutcome::Kind::delegated:
            return fmt::format("{} | {} under {}", text, to_text(outcome.name), to_text(outcome.cut));
    }
    return text;
}

std::optional<ZoneOutcome> answer(const Zones& zones, const rcu::ReadGuard& guard, std::string_view question,
                                  AnswerOptions options, Reply& reply) {
    const std::size_t space = question.rfind(' ');
    const NameView asked = reply.keep(name(question.substr(0, space)));
    const RrType type = parse_type(question.substr(space + 1)).value();
    const NameKey key{asked};
    const auto zone = zones.find(guard, asked, key, type);
    if (!zone) return std::nullopt;
    return zone->answer(asked, key, type, options, reply);
}

std::string ask(const Zones& zones, std::string_view question, AnswerOptions options) {
    const rcu::ReadGuard guard;
    Reply reply;
    const auto outcome = answer(zones, guard, question, options, reply);
    return outcome ? describe(reply, *outcome) : "no zone";
}

}  // namespace graftd::dns::zone_test
