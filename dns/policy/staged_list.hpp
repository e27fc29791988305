// A blocklist out of readers' sight: one that is being built, or one that has been swapped out.
// It belongs to one thread at a time.
#pragma once

#include <optional>
#include <vector>

#include "dns/policy/rule.hpp"
#include "dns/store/state_file.hpp"
#include "dns/wire/rrset.hpp"
#include "trie/fractal/trie.hpp"

namespace graftd::dns {

inline constexpr StateFormat list_format{"list", 1};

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
};

class StagedList {
public:
    static constexpr std::uint64_t max_rules = 50'000'000;
    static constexpr std::size_t max_local_rrsets = 32;            // at one name
    static constexpr std::size_t max_local_rrset_size = 16 << 10;  // bytes

    // The name must have passed check_list_name().
    StagedList(std::string name, ListAction action, const trie::Group& group);

    // Names must have passed check_rule_name(). Where two rules cover the same names, one that allows wins,
    // and otherwise the first. These throw std::length_error past max_rules.
    void add(const Rule& rule);
    // `record` stands for the rule of its owner. `scope` is not `both`.
    [[nodiscard]] OrCause<> add_local_data(const RecordView& record, RuleScope scope);

    void save(StateWriter& out) const;
    // `action`, if given, takes the place of the stored one.
    [[nodiscard]] static Stored<StagedList> load(const std::filesystem::path& path, std::string name,
                                                 const trie::Group& group,
                                                 std::optional<ListAction> action = std::nullopt);

    // The caller counts the lines; add() counts the rules.
    ListSummary summary;

private:
    friend class Blocklists;

    [[nodiscard]] bool mark(Bytes key, const Rule& rule);
    void count(bool is_new);
    [[nodiscard]] bool load_block(Bytes block);

    trie::Trie trie_;
};

}  // namespace graftd::dns
