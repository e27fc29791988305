// The live blocklists, in one Fractal Trie, and which of them each view has. Each is a sub-trie under a byte
// of its own, its slot.
//
// Readers: any number. They never wait, and see one version of each list's trie in a lookup.
// Changes: outside any ReadGuard, and on one thread at a time; those to the trie only by the thread that
// `owner` names. A change that throws has changed nothing.
#pragma once

#include "dns/policy/list_set.hpp"
#include "dns/policy/list_use.hpp"
#include "dns/policy/staged_list.hpp"
#include "dns/policy/view_id.hpp"
#include "dns/store/thread_owner.hpp"
#include "dns/wire/clock.hpp"
#include "trie/rcu.hpp"

namespace graftd::dns {

class Blocklists {
public:
    static constexpr std::size_t max_lists = ListTable::max_lists;

    struct Choice {
        ViewId id{};
        std::string view;
        std::optional<std::vector<std::string>> lists;  // by default, those of the top level
    };

    // For any thread.

    // Where lists must be built to be installed here. It also knows how much memory they take.
    [[nodiscard]] const trie::Group& group() const noexcept { return trie_.group(); }
    [[nodiscard]] ListSet of_view(const rcu::ReadGuard& guard, ViewId id = {},
                                  Instant now = {}) const noexcept {
        const State& state = state_.get(guard);
        const Selection& selection = state.selections[std::to_underlying(id)];
        if (!selection.has_rules || now < selection.paused_until) return {};
        return {state.table, selection.slots, trie_.view(guard), selection.choice.view};
    }
    ListSet of_view(const rcu::ReadGuard&&, ViewId = {}, Instant = {}) const = delete;
    // Whether the view has that list, or would if it were there.
    [[nodiscard]] bool applies(std::string_view list, ViewId id) const noexcept;
    // Zero unless it is paused.
    [[nodiscard]] std::chrono::seconds pause_left(ViewId id, Instant now) const noexcept;

    // The caller must keep that list from changing. It has no keys if there is no such list.
    [[nodiscard]] KeyWalk keys(std::string name) const;

    ThreadOwner owner;

    // For the owner. Both hand back the old rules, to be dropped or drained; empty if there were none.

    // Takes the place of the list with the same name. Throws std::length_error past max_lists.
    trie::Trie install(StagedList list);
    trie::Trie remove(std::string_view name);

    // These leave the trie alone.

    // A view that is not among `choices` keeps its lists, for the queries that are under way in it.
    void choose(ListUse use, std::span<const Choice> choices);
    void set_own_rules(OwnRules rules);
    // No rule applies until then: in that view, or for the top level in all.
    void pause(ViewId id, Instant until);

private:
    friend class ListEdit;

    struct Selection {
        Choice choice;
        ListSlots slots = 0;
        bool has_rules = false;
        Instant paused_until = Instant::min();
    };
    struct State {
        ListTable table;
        ListUse use;
        std::vector<Selection> selections;  // by their ids

        [[nodiscard]] bool applies(std::string_view list, const Selection& selection) const noexcept;
    };

    [[nodiscard]] State copy_state() const;
    void publish(State state);
    [[nodiscard]] std::optional<std::uint8_t> slot_of(std::string_view name) const noexcept;
    [[nodiscard]] std::shared_ptr<ListIndex> index_at(std::uint8_t slot) const noexcept;

    trie::Trie trie_;
    rcu::Published<State> state_{
        State{{}, {}, std::vector<Selection>(std::to_underlying(ViewId::first_named))}};
};

}  // namespace graftd::dns
