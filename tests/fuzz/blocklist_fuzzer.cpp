// Reads any bytes as a blocklist. Every line must be accounted for, every message be printable, and the
// answer to any name in the file have well-formed records.
#include <cstdlib>

#include "dns/policy/blocklists.hpp"
#include "dns/policy/list_file.hpp"
#include "dns/text/line_reader.hpp"
#include "dns/wire/rdata_layout.hpp"

namespace {

using namespace graftd;
using namespace graftd::dns;

void require(bool holds) {
    if (!holds) std::abort();
}

void check_message(std::string_view message) {
    require(!message.empty() && printable(message) == message);
}

void check_answer(const Blocklists& lists, NameView name) {
    const trie::rcu::ReadGuard guard;
    const auto rule = lists.of_view(guard).match(name, NameKey{name}, RrType::a, nullptr).rule;
    if (!rule || rule->allows() || rule->action == RuleAction::tcp_only) return;
    require(name.is_within(rule->name));

    static Reply reply;
    for (const RrType type : {RrType::a, RrType::any}) {
        reply.clear();
        rule->answer(name, type, reply);
        check_message(reply.error->text);
        for (const Section section : {Section::answer, Section::authority}) {
            for (const RRsetView& rrset : reply.section(section))
                require(is_well_formed(rrset.type, rrset.records));
        }
    }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const std::string_view text = as_text({data, size});
    static Blocklists lists;
    auto built = read_list(memory_input("input", text), "fuzz", ListAction::null, lists.group());
    if (!built) {
        check_message(built.error().cause);
        return 0;
    }
    for (const TextError& example : built->examples) check_message(example.cause);
    const ListCounts counts = built->list.summary.counts;
    lists.install(std::move(built->list)).drain();

    LineReader lines{memory_input("input", text)};
    while (const auto line = lines.next()) {
        if (const auto name = Name::parse(line->substr(0, line->find(' ')))) check_answer(lists, *name);
    }
    require(counts.lines() == lines.position().line);
    return 0;
}
