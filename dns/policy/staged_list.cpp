#include "dns/policy/staged_list.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "dns/policy/list_cursor.hpp"
#include "dns/policy/rule_key.hpp"
#include "trie/htrie/siphash.hpp"

namespace graftd::dns {

using namespace list_layout;

namespace {

// Says whether that changed anything.
bool merge_marks(MutableBytes marks, Bytes wanted) noexcept {
    bool changed = false;
    for (std::size_t scope = 0; scope < wanted.size(); ++scope) {
        const RuleEffect old = Mark::read(marks[scope]).effect;
        const RuleEffect effect = Mark::read(wanted[scope]).effect;
        const bool wins = old == RuleEffect::none || (effect == RuleEffect::allow && old != effect);
        if (effect == RuleEffect::none || !wins) continue;
        marks[scope] = wanted[scope];
        changed = true;
    }
    return changed;
}

}  // namespace

StagedList::StagedList(std::string name, ListAction action, const trie::Group& group)
    : summary{std::move(name), action}, trie_{trie::Trie::staging(group)} {
    Buffer heading{std::to_underlying(action)};
    append(heading, as_bytes(summary.name));
    trie_.insert(heading_key, heading);
}

void StagedList::add(const Rule& rule) {
    count(mark(RuleKey{rule}.bytes(), rule));
}

OrCause<> StagedList::add(const Pattern& pattern) {
    Buffer key{patterns_key.begin(), patterns_key.end()};
    append_u64(key, trie::siphash({}, as_bytes(pattern.text)));
    if (pattern.cancels) {
        cancelled_patterns_.push_back(std::move(key));
        return {};
    }
    if (patterns_ == PatternSet::max_patterns)
        return std::unexpected(
            fmt::format("the list is over the limit of {} patterns", PatternSet::max_patterns));
    if (auto checked = PatternSet::check(pattern); !checked) return checked;
    const bool is_new = trie_.insert(key, as_bytes(pattern.text)) != nullptr;
    if (is_new) ++patterns_;
    summary.is_plain = false;
    count(is_new);
    return {};
}

void StagedList::apply_cancellations() {
    for (const Buffer& key : std::exchange(cancelled_patterns_, {})) {
        if (!view().find(key)) continue;
        trie_.erase(key);
        --summary.counts.rules;
    }
    for (const Rule& rule : std::exchange(cancelled_, {})) {
        const RuleKey key{rule};
        bool was_there = false;
        for (const RuleScope scope : {RuleScope::name, RuleScope::below}) {
            const Mark found = KeyRules::of(find_loose(key.bytes())).mark(scope);
            if (found.byte() != Mark{rule.effect, rule.form}.byte()) continue;
            unmark(key.bytes(), scope);
            was_there = true;
        }
        if (was_there) --summary.counts.rules;
    }
}

void StagedList::finish() {
    if (index_) return;
    take_in_batch();
    apply_cancellations();
    constexpr std::size_t rules_per_loose_name = 8;
    if (loose_insertions_ > summary.counts.rules / rules_per_loose_name) refill_buckets();
    std::vector<Pattern> patterns;
    for (const auto& [key, chain] : view().below(patterns_key)) {
        if (auto pattern = parse_pattern(as_text(chain.front().value())))
            patterns.push_back(std::move(*pattern));
    }
    auto index = std::make_shared<ListIndex>(
        summary.name, summary.action, !summary.soa.empty(), summary.counts.rules,
        patterns.empty() ? nullptr : std::make_unique<PatternSet>(std::move(patterns)));
    add_to(*index);
    index_ = std::move(index);
}

void StagedList::refill_buckets() {
    trie::Trie refilled = trie::Trie::staging(trie_.group());
    refilled.insert(heading_key, view().find(heading_key).front().value());
    BucketWriter buckets;
    ListCursor cursor{view()};
    for (cursor.seek(trie::Relation::greater_equal, {}); cursor; cursor.next()) {
        const auto [key, rules] = *cursor;
        if (fits_bucket(key) && rules.chain.size() <= 1) {
            buckets.add(key, rules.marks);
        } else {
            for (const trie::Leaf& leaf : rules.chain) refilled.append(key, leaf.value());
        }
    }
    std::move(buckets).move_into(refilled);
    trie_ = std::move(refilled);
}

void StagedList::add_to(ListIndex& index) const {
    ListCursor cursor{view()};
    for (cursor.seek(trie::Relation::greater_equal, {}); cursor; cursor.next()) {
        const auto [key, rules] = *cursor;
        if (is_pattern_key(key)) continue;
        index.add(key);
        if (summary.is_plain) continue;
        if (is_zone_trigger(key, rules)) index.note_zone();
        for (const RuleScope scope : {RuleScope::name, RuleScope::below}) {
            if (rules.mark(scope).effect == RuleEffect::tcp_only) index.note_tcp_only();
        }
    }
}

trie::Chain StagedList::find_loose(Bytes key) {
    loosen(trie_, {}, key);
    return view().find(key);
}

void StagedList::insert_loose(Bytes key, Bytes marks) {
    trie_.insert(key, marks);
    if (fits_bucket(key)) ++loose_insertions_;
}

// Says whether that changed anything.
bool StagedList::mark(Bytes key, const Rule& rule) {
    const std::uint8_t byte = Mark{rule.effect, rule.form}.byte();
    if (rule.trigger != Trigger::qname || rule.effect == RuleEffect::tcp_only) summary.is_plain = false;
    Marks wanted{};
    if (rule.scope != RuleScope::below) wanted[std::to_underlying(RuleScope::name)] = byte;
    if (rule.scope != RuleScope::name) wanted[std::to_underlying(RuleScope::below)] = byte;
    if (batch_) {
        batch_->add(key, wanted);
        return true;
    }
    if (const trie::Chain chain = find_loose(key)) return merge_marks(chain.front().mutable_value(), wanted);
    insert_loose(key, wanted);
    return true;
}

// So far the trie has only the heading and patterns. Later rules go straight into it.
void StagedList::take_in_batch() {
    std::optional<trie::Batch> batch = std::exchange(batch_, std::nullopt);
    if (!batch) return;
    // A name has one mark for each scope, so a cancelled rule must go before it can displace another.
    std::set<std::pair<std::string, std::uint8_t>> cancelled;
    for (const Rule& rule : cancelled_)
        cancelled.emplace(as_text(RuleKey{rule}.bytes()), Mark{rule.effect, rule.form}.byte());
    const auto fold = [&](Bytes key, MutableBytes marks, Bytes later) {
        const auto is_cancelled = [&](Bytes rule) {
            return !cancelled.empty() &&
                   cancelled.contains({std::string{as_text(key)}, std::ranges::max(rule)});
        };
        if (is_cancelled(later)) {
            --summary.counts.rules;
        } else if (is_cancelled(marks)) {
            --summary.counts.rules;
            std::ranges::copy(later, marks.begin());
        } else if (!merge_marks(marks, later)) {
            --summary.counts.rules;
            ++summary.counts.duplicates;
        }
    };

    BucketWriter buckets;
    std::optional<Bytes> last_key;
    Marks last_marks{};
    const auto put_last = [&] {
        if (last_key)
            fits_bucket(*last_key) ? buckets.add(*last_key, last_marks) : insert_loose(*last_key, last_marks);
    };
    batch->for_each_sorted([&](Bytes key, Bytes marks) {
        if (last_key && as_text(key) == as_text(*last_key)) return fold(key, last_marks, marks);
        put_last();
        last_key = key;
        std::ranges::copy(marks, last_marks.begin());
    });
    put_last();
    batch.reset();
    std::move(buckets).move_into(trie_);
}

void StagedList::count(bool is_new) {
    ++(is_new ? summary.counts.rules : summary.counts.duplicates);
    if (summary.counts.rules > max_rules) take_in_batch();
    if (summary.counts.rules > max_rules) {
        throw std::length_error{fmt::format("the list has more than the limit of {} rules", max_rules)};
    }
}

OrCause<> StagedList::add_local_data(const Rule& rule, const RecordView& record) {
    take_in_batch();
    const RuleKey key{rule};
    const RuleScope scope = rule.scope;
    const trie::Chain chain = find_loose(key.bytes());
    const RuleEffect effect = KeyRules::of(chain).mark(scope).effect;
    if (effect != RuleEffect::none && effect != RuleEffect::local_data) {
        return std::unexpected("the name has another rule already");
    }

    const trie::Leaf* const old = find_local_data(chain, scope, record.type);
    LocalData data =
        old != nullptr ? LocalData::read(old->value()) : LocalData{scope, record.type, record.ttl};
    if (std::ranges::any_of(data.records,
                            [&](Bytes rdata) { return as_text(rdata) == as_text(record.rdata); })) {
        count(false);
        return {};
    }
    const RrType rival = record.type == RrType::cname ? RrType::any : RrType::cname;
    if (find_local_data(chain, scope, rival) != nullptr) {
        return std::unexpected("a CNAME cannot stand beside other data");
    }

    Buffer packed{data.records.packed().begin(), data.records.packed().end()};
    append_rdata(packed, record.rdata);
    if (packed.size() > max_local_rrset_size || (old == nullptr && chain.size() > max_local_rrsets)) {
        return std::unexpected(fmt::format("over the limit of {} RRsets of {} bytes at one name",
                                           max_local_rrsets, max_local_rrset_size));
    }
    data.records = RdataList{packed};
    data.ttl = std::min(data.ttl, record.ttl);
    const Buffer leaf = data.bytes();

    if (old != nullptr) {
        trie_.replace(key.bytes(), *old, leaf);
    } else {
        std::ignore = mark(key.bytes(), rule);
        trie_.append(key.bytes(), leaf);
    }
    count(true);
    return {};
}

void StagedList::unmark(Bytes key, RuleScope scope) {
    const MutableBytes marks = view().find(key).front().mutable_value();
    marks[std::to_underlying(scope)] = 0;
    if (std::ranges::equal(marks, Marks{})) trie_.erase(key);
}

bool StagedList::remove(const Rule& rule) {
    take_in_batch();
    const RuleKey key{rule};
    if (KeyRules::of(find_loose(key.bytes())).mark(rule.scope).effect != rule.effect) return false;
    unmark(key.bytes(), rule.scope);
    --summary.counts.rules;
    return true;
}

bool StagedList::remove_local_data(const Rule& rule, const RecordView& record) {
    take_in_batch();
    const RuleKey key{rule};
    const RuleScope scope = rule.scope;
    const trie::Leaf* const old = find_local_data(view().find(key.bytes()), scope, record.type);
    if (old == nullptr) return false;

    LocalData data = LocalData::read(old->value());
    Buffer others;
    for (const Bytes rdata : data.records) {
        if (as_text(rdata) != as_text(record.rdata)) append_rdata(others, rdata);
    }
    if (others.size() == data.records.packed().size()) return false;

    data.records = RdataList{others};
    if (others.empty()) {
        trie_.erase(key.bytes(), *old);
    } else {
        trie_.replace(key.bytes(), *old, data.bytes());
    }
    if (find_local_data(view().find(key.bytes()), scope, RrType::any) == nullptr) unmark(key.bytes(), scope);
    --summary.counts.rules;
    return true;
}

}  // namespace graftd::dns
