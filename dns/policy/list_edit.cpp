#include "dns/policy/list_edit.hpp"

#include "dns/policy/rpz.hpp"
#include "dns/policy/rule_buckets.hpp"
#include "dns/policy/rule_key.hpp"

namespace graftd::dns {

ListEdit::ListEdit(Blocklists& lists, const ListSummary& summary)
    : slot_{lists.slot_of(summary.name).value()},
      edit_{lists.trie_},
      touched_{StagedList{summary.name, summary.action, lists.group()}} {
    touched_.list.summary = summary;
}

std::expected<ListEdit, TextError> ListEdit::prepare(Blocklists& lists, const ListSummary& summary,
                                                     const ZoneChange& change) {
    ListEdit edit{lists, summary};
    for (const ZoneStep& step : change.steps) {
        if (auto taken = edit.take(step); !taken)
            return std::unexpected(TextError{change.source, step.line, std::move(taken.error())});
    }
    // A duplicate leaves no trace, so it could not take over from a rule that goes.
    if (edit.touched_.list.summary.counts.duplicates > 0)
        return std::unexpected(TextError{change.source, 0, "the zone has two rules for one name"});
    edit.write_back();
    edit.touched_.list.add_to(*lists.index_at(edit.slot_));
    return edit;
}

void ListEdit::copy_live_rules(const Rule& rule) {
    const RuleKey key{rule};
    if (!keys_.emplace(key.bytes().begin(), key.bytes().end()).second) return;
    list_layout::loosen(edit_, {&slot_, 1}, key.bytes());
    for (const trie::Leaf& leaf : edit_.writer_view().below({&slot_, 1}).find(key.bytes()))
        touched_.list.trie_.append(key.bytes(), leaf.value());
}

OrCause<> ListEdit::take(const ZoneStep& step) {
    const RecordView record{step.record.owner, step.record.type, step.record.ttl, step.record.rdata};
    if (const auto rule = rule_in(record, touched_.list.summary.apex)) copy_live_rules(*rule);
    return step.kind == ZoneStep::Kind::add ? add_transferred_record(touched_, record)
                                            : remove_transferred_record(touched_.list, record);
}

void ListEdit::write_back() {
    for (const Buffer& key : keys_) {
        Buffer live_key{slot_};
        append(live_key, key);
        edit_.erase(live_key);
        for (const trie::Leaf& leaf : touched_.list.view().find(key)) edit_.append(live_key, leaf.value());
    }
}

}  // namespace graftd::dns
