// The stored form of a list. The first block is the summary:
//
//     action (u8) | the five counts (u64) | apex | counted SOA data
//
// The others hold the leaves of list_layout.hpp in order, each as a counted key and a counted value.
//
// A change has the same form, but only the keys that it touched. Each comes first with an empty value, which
// erases it, and then with all the leaves that it has afterwards.
#include <algorithm>

#include "dns/policy/list_cursor.hpp"
#include "dns/policy/rule_key.hpp"
#include "dns/policy/staged_list.hpp"
#include "dns/store/block_writer.hpp"
#include "dns/store/field_reader.hpp"
#include "dns/wire/rdata_layout.hpp"

namespace graftd::dns {
namespace {

using namespace list_layout;

constexpr std::array stored_counts{&ListCounts::used, &ListCounts::ignored, &ListCounts::unusable,
                                   &ListCounts::rules, &ListCounts::duplicates};

Buffer encode_summary(const ListSummary& summary) {
    Buffer block{std::to_underlying(summary.action)};
    for (const auto count : stored_counts) append_u64(block, summary.counts.*count);
    append(block, summary.apex.wire());
    append_counted(block, summary.soa);
    return block;
}

std::optional<ListSummary> decode_summary(Bytes block) {
    FieldReader in{block};
    ListSummary summary{.action = ListAction{in.u8()}};
    for (const auto count : stored_counts) summary.counts.*count = in.u64();
    summary.apex = in.name();
    const Bytes soa = in.counted_bytes();
    append(summary.soa, soa);
    const bool is_sound = in.ok() && in.at_end() && summary.action <= ListAction::allow &&
                          (soa.empty() || is_well_formed(RrType::soa, soa));
    return is_sound ? std::optional{std::move(summary)} : std::nullopt;
}

bool is_rule_key(Bytes key) noexcept {
    if (key.empty()) return true;
    if (key.front() == NameKey::terminator) return rule_at(key).has_value();
    const auto is_plain = [](std::uint8_t byte) {
        return byte == NameKey::terminator || is_host_character(byte);
    };
    return key.size() < max_name_size && key.back() == NameKey::terminator &&
           std::ranges::all_of(key, is_plain);
}

bool are_marks(Bytes value) noexcept {
    return value.size() == sizeof(Marks) && std::ranges::all_of(value, [](std::uint8_t byte) {
               const Mark mark = Mark::read(byte);
               return mark.effect <= RuleEffect::tcp_only && mark.form <= RuleForm::adblock_name;
           });
}

bool is_beyond_plain(Bytes key, Bytes value) noexcept {
    const auto is_tcp_only = [](std::uint8_t byte) {
        return Mark::read(byte).effect == RuleEffect::tcp_only;
    };
    return (!key.empty() && key.front() == NameKey::terminator) ||
           (are_marks(value) && std::ranges::any_of(value, is_tcp_only));
}

bool is_local_data(Bytes value) noexcept {
    if (value.size() <= LocalData::records_offset) return false;
    const LocalData data = LocalData::read(value);
    return data.scope != RuleScope::both && !is_meta_type(data.type) &&
           is_well_formed(data.type, data.records);
}

void put_leaf(BlockWriter& out, Bytes key, Bytes value) {
    Buffer& entry = out.next_entry();
    append_counted(entry, key);
    append_counted(entry, value);
}

Stored<ListSummary> read_summary(StateReader& in) {
    const auto block = in.next();
    if (!block) return std::unexpected(block.error());
    auto summary = decode_summary(*block);
    if (!summary) return in.damaged("its summary is malformed");
    return std::move(*summary);
}

}  // namespace

void save_list(StateWriter& out, const ListSummary& summary, const KeyWalk& keys) {
    out.write(encode_summary(summary));
    BlockWriter blocks{out};
    const auto put = [&](Bytes key, const KeyRules& rules) {
        if (!rules.chain) put_leaf(blocks, key, rules.marks);
        for (const trie::Leaf& leaf : rules.chain) put_leaf(blocks, key, leaf.value());
    };
    keys.for_each<ListCursor>(put, [&] { blocks.write_full_blocks(); });
    blocks.finish();
}

void save_list_change(StateWriter& out, const StagedList& list, const std::set<Buffer>& changed) {
    out.write(encode_summary(list.summary));
    BlockWriter blocks{out};
    for (const Buffer& key : changed) {
        put_leaf(blocks, key, {});
        for (const trie::Leaf& leaf : list.view().find(key)) put_leaf(blocks, key, leaf.value());
        blocks.write_full_blocks();
    }
    blocks.finish();
}

void StagedList::save(StateWriter& out) const {
    save_list(out, summary, KeyWalk{view()});
}

Stored<StagedList> StagedList::load(const std::filesystem::path& path, std::string name,
                                    const trie::Group& group, std::optional<ListAction> action) {
    auto in = StateReader::open(path, list_format);
    if (!in) return std::unexpected(in.error());
    auto stored = read_summary(*in);
    if (!stored) return std::unexpected(stored.error());

    stored->name = std::move(name);
    stored->action = action.value_or(stored->action);
    StagedList list{stored->name, stored->action, group};
    list.summary = std::move(*stored);
    list.summary.is_plain = in->version() == plain_list_format.version;
    list.expect_many();
    if (const auto loaded = list.load_blocks(*in, false); !loaded) return std::unexpected(loaded.error());
    list.take_in_batch();
    return list;
}

Stored<void> StagedList::replay(const std::filesystem::path& path) {
    auto in = StateReader::open(path, list_change_format);
    if (!in) return std::unexpected(in.error());
    auto stored = read_summary(*in);
    if (!stored) return std::unexpected(stored.error());
    summary.counts = stored->counts;
    summary.soa = std::move(stored->soa);
    return load_blocks(*in, true);
}

Stored<void> StagedList::load_blocks(StateReader& in, bool is_change) {
    while (true) {
        const auto block = in.next();
        if (!block) return std::unexpected(block.error());
        if (block->empty()) return {};
        if (!load_block(*block, is_change)) return in.damaged("a rule is malformed");
    }
}

bool StagedList::load_block(Bytes block, bool is_change) {
    for (FieldReader in{block}; !in.at_end();) {
        const Bytes key = in.counted_bytes();
        const Bytes value = in.counted_bytes();
        if (in.ok() && is_pattern_key(key) && !is_change) {
            if (++patterns_ > PatternSet::max_patterns || !parse_pattern(as_text(value))) return false;
            trie_.insert(key, value);
            continue;
        }
        if (!in.ok() || !is_rule_key(key)) return false;
        if (is_change && is_beyond_plain(key, value)) summary.is_plain = false;
        if (is_change && value.empty()) {
            if (find_loose(key)) trie_.erase(key);
            continue;
        }
        if (batch_ && are_marks(value) && batch_->ends_before(key)) {
            batch_->add(key, value);
            continue;
        }
        take_in_batch();
        const std::size_t leaves = find_loose(key).size();
        if (leaves == 0 && are_marks(value)) {
            insert_loose(key, value);
            continue;
        }
        if (leaves == 0 || leaves > max_local_rrsets || !is_local_data(value)) return false;
        trie_.append(key, value);
    }
    return true;
}

}  // namespace graftd::dns
