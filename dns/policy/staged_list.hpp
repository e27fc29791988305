// A blocklist out of readers' sight: one that is being built, or one that has been swapped out.
// It belongs to one thread at a time.
#pragma once

#include <optional>
#include <set>
#include <vector>

#include "dns/policy/list_index.hpp"
#include "dns/store/key_walk.hpp"
#include "dns/store/state_file.hpp"
#include "dns/wire/rrset.hpp"
#include "trie/fractal/batch.hpp"

namespace graftd::dns {

// Version 2 adds patterns, triggers other than names, and tcp-only. A list that has none is written as
// version 1, which every release can read.
inline constexpr StateFormat list_format{"list", 2};
inline constexpr StateFormat plain_list_format{"list", 1};
inline constexpr StateFormat list_change_format{"listdiff", 1};

// Each line, or each record of a transfer, is counted in one of the first three.
struct ListCounts {
    std::uint64_t used = 0;
    std::uint64_t ignored = 0;  // blank lines, comments and boilerplate
    std::uint64_t unusable = 0;
    std::uint64_t rules = 0;
    std::uint64_t duplicates = 0;  // rules that added nothing to those before them

    [[nodiscard]] std::uint64_t lines() const noexcept { return used + ignored + unusable; }
    bool operator==(const ListCounts&) const = default;
};

struct ListSummary {
    std::string name;
    ListAction action = ListAction::nxdomain;
    ListCounts counts;
    // Of an RPZ zone.
    Name apex;
    Buffer soa;
    bool is_plain = true;  // it fits version 1

    [[nodiscard]] StateFormat format() const noexcept { return is_plain ? plain_list_format : list_format; }
};

class StagedList {
public:
    static constexpr std::uint64_t max_rules = 50'000'000;
    static constexpr std::size_t max_local_rrsets = 32;            // at one name
    static constexpr std::size_t max_local_rrset_size = 16 << 10;  // bytes

    // The name must have passed check_list_name().
    StagedList(std::string name, ListAction action, const trie::Group& group);

    // Has rules put aside, so that the trie is built from them all at once. Until finish(), view() may lack
    // them, and their duplicates count as rules. For a list that has no rule yet.
    void expect_many() { batch_.emplace(); }

    // Names must have passed check_rule_name(). Where two rules cover the same names, one that allows wins,
    // and otherwise the first. These throw std::length_error past max_rules.
    void add(const Rule& rule);
    // The rule's scope is not `both`. The record's owner is passed over.
    [[nodiscard]] OrCause<> add_local_data(const Rule& rule, const RecordView& record);
    [[nodiscard]] OrCause<> add(const Pattern& pattern);
    // Takes that rule out of the finished list, whether it comes before or after ($badfilter).
    void cancel(const Rule& rule) { cancelled_.push_back(rule); }

    // Each undoes the one above, if the list has that very rule or record. The scope is not `both`.
    [[nodiscard]] bool remove(const Rule& rule);
    [[nodiscard]] bool remove_local_data(const Rule& rule, const RecordView& record);

    // Carries out the cancellations, puts names into buckets and makes the index, unless that has been done.
    // No rule may follow.
    void finish();

    // It lasts until the next change.
    [[nodiscard]] trie::View view() const noexcept { return trie_.writer_view(); }

    void save(StateWriter& out) const;
    // Takes in a change that a ListEdit has saved.
    [[nodiscard]] Stored<void> replay(const std::filesystem::path& path);
    // `action`, if given, takes the place of the stored one.
    [[nodiscard]] static Stored<StagedList> load(const std::filesystem::path& path, std::string name,
                                                 const trie::Group& group,
                                                 std::optional<ListAction> action = std::nullopt);

    // The caller counts the lines; add() counts the rules.
    ListSummary summary;

private:
    friend class Blocklists;
    friend class ListEdit;

    // What is under the key, in a form that can be changed.
    [[nodiscard]] trie::Chain find_loose(Bytes key);
    void insert_loose(Bytes key, Bytes marks);
    [[nodiscard]] bool mark(Bytes key, const Rule& rule);
    void unmark(Bytes key, RuleScope scope);
    void count(bool is_new);
    void take_in_batch();
    void apply_cancellations();
    void refill_buckets();
    void add_to(ListIndex& index) const;
    [[nodiscard]] Stored<void> load_blocks(StateReader& in, bool is_change);
    [[nodiscard]] bool load_block(Bytes block, bool is_change);

    trie::Trie trie_;
    std::optional<trie::Batch> batch_;
    std::size_t patterns_ = 0;
    std::size_t loose_insertions_ = 0;
    std::vector<Rule> cancelled_;
    std::vector<Buffer> cancelled_patterns_;  // their keys
    std::shared_ptr<ListIndex> index_;
};

// As StagedList::save(), of a list that may be live.
void save_list(StateWriter& out, const ListSummary& summary, const KeyWalk& keys);
// The keys of `changed` with all that they hold in `list`, which may be nothing.
void save_list_change(StateWriter& out, const StagedList& list, const std::set<Buffer>& changed);

}  // namespace graftd::dns
