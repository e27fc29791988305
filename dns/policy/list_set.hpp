// The lists that apply to one client, as a reader holds them, and which of their rules decides. It dies with
// the guard, never waits, and allocates only where RE2 does.
//
// The operator's own rules come first. Among policy zones the order is that of the RPZ draft: the earlier
// zone, and within a zone the earlier kind of trigger. Between their verdict and those of the other lists,
// one that allows wins, then the longer name, then the list whose name sorts first.
#pragma once

#include "dns/policy/list_index.hpp"
#include "dns/policy/own_rules.hpp"
#include "dns/policy/rule_match.hpp"
#include "trie/fractal/view.hpp"

namespace graftd::dns {

// A bit for each of the slots that lists lie in.
using ListSlots = std::uint64_t;

struct ListTable {
    static constexpr std::size_t max_lists = std::numeric_limits<ListSlots>::digits;

    std::array<std::shared_ptr<ListIndex>, max_lists> indexes;
    std::array<std::uint8_t, max_lists> ranks{};
    std::shared_ptr<const OwnRules> own_rules;  // null if there are none
};

class ListSet {
public:
    struct Verdict {
        std::optional<RuleMatch> rule;
        // The zones whose triggers by the answer or by name servers would come before that rule.
        ListSlots undecided = 0;
    };

    ListSet() noexcept = default;  // of none
    ListSet(const ListTable& table, ListSlots slots, trie::View lists, std::string_view view) noexcept
        : table_{&table}, slots_{slots}, lists_{lists}, view_{view} {}

    [[nodiscard]] bool empty() const noexcept { return table_ == nullptr; }

    // `key` is that of `name`. `client` is null where triggers by its address do not apply.
    [[nodiscard]] Verdict match(NameView name, const NameKey& key, RrType type,
                                const IpAddress* client) const noexcept;

    // Those of `zones` that have such triggers, and could still come before `best` with one.
    [[nodiscard]] ListSlots with(Trigger trigger, ListSlots zones,
                                 const std::optional<RuleMatch>& best) const noexcept;
    // These replace `best`, which is a zone's rule if any, with one of `zones` that comes before it.
    void match(Trigger trigger, const IpAddress& address, ListSlots zones,
               std::optional<RuleMatch>& best) const noexcept;
    void match_server(NameView server, ListSlots zones, std::optional<RuleMatch>& best) const noexcept;

    // Whether clients that ask the same may get different answers.
    [[nodiscard]] bool has_rule_for(const IpAddress& client) const noexcept;
    [[nodiscard]] bool has_tcp_only() const noexcept;

private:
    [[nodiscard]] const ListIndex& index_at(std::uint8_t slot) const noexcept {
        return *table_->indexes[slot];
    }
    [[nodiscard]] std::optional<RuleMatch> match_name(std::uint8_t slot, NameView name,
                                                      const NameKey& key) const noexcept;
    void match_patterns(std::uint8_t slot, NameView name, RrType type,
                        std::optional<RuleMatch>& of_list) const noexcept;
    [[nodiscard]] RuleMatch found_in(std::uint8_t slot, const list_layout::KeyRules& rules,
                                     RuleScope scope) const noexcept;

    const ListTable* table_ = nullptr;
    ListSlots slots_ = 0;
    trie::View lists_;
    std::string_view view_;
};

}  // namespace graftd::dns
