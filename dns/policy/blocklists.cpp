#include "dns/policy/blocklists.hpp"

#include <algorithm>
#include <cassert>
#include <stdexcept>

#include "dns/policy/list_layout.hpp"

namespace graftd::dns {
namespace {

using namespace list_layout;

Heading heading_of(trie::View list) noexcept {
    return Heading::read(list.find(heading_key).front().value());
}

std::optional<std::uint8_t> find_slot(trie::View lists, std::string_view name) noexcept {
    for (std::uint8_t slot = 0; slot < Blocklists::max_lists; ++slot) {
        const trie::View list = lists.below({&slot, 1});
        if (!list.empty() && heading_of(list).name == name) return slot;
    }
    return std::nullopt;
}

}  // namespace

KeyWalk Blocklists::keys(std::string name) const {
    return KeyWalk{[this, name = std::move(name)](const trie::rcu::ReadGuard& guard) {
        const trie::View lists = trie_.view(guard);
        const auto slot = find_slot(lists, name);
        return slot ? lists.below({&*slot, 1}) : trie::View{};
    }};
}

std::optional<std::uint8_t> Blocklists::slot_of(std::string_view name) const noexcept {
    assert(owner.is_this_thread());
    return find_slot(trie_.writer_view(), name);
}

std::shared_ptr<ListIndex> Blocklists::index_at(std::uint8_t slot) const noexcept {
    const rcu::ReadGuard guard;
    return state_.get(guard).table.indexes[slot];
}

std::chrono::seconds Blocklists::pause_left(ViewId id, Instant now) const noexcept {
    const rcu::ReadGuard guard;
    const Instant until = state_.get(guard).selections[std::to_underlying(id)].paused_until;
    return std::chrono::ceil<std::chrono::seconds>(std::max(until, now) - now);
}

bool Blocklists::State::applies(std::string_view list, const Selection& selection) const noexcept {
    const auto& named = selection.choice.lists;
    return named ? std::ranges::count(*named, list) > 0 : std::ranges::count(use.view_only, list) == 0;
}

bool Blocklists::applies(std::string_view list, ViewId id) const noexcept {
    const rcu::ReadGuard guard;
    const State& state = state_.get(guard);
    return state.applies(list, state.selections[std::to_underlying(id)]);
}

Blocklists::State Blocklists::copy_state() const {
    const rcu::ReadGuard guard;
    return state_.get(guard);
}

void Blocklists::publish(State state) {
    std::vector<std::uint8_t> slots;
    for (std::uint8_t slot = 0; slot < max_lists; ++slot) {
        if (state.table.indexes[slot]) slots.push_back(slot);
    }
    const auto name_at = [&](std::uint8_t slot) -> std::string_view {
        return state.table.indexes[slot]->name;
    };
    std::ranges::sort(slots, {}, [&](std::uint8_t slot) {
        return std::pair{std::ranges::find(state.use.order, name_at(slot)), name_at(slot)};
    });
    for (std::size_t rank = 0; rank < slots.size(); ++rank)
        state.table.ranks[slots[rank]] = static_cast<std::uint8_t>(rank);

    for (Selection& selection : state.selections) {
        selection.slots = 0;
        for (const std::uint8_t slot : slots)
            selection.slots |= ListSlots{state.applies(name_at(slot), selection)} << slot;
        selection.has_rules = selection.slots != 0 || state.table.own_rules;
    }
    state.selections[std::to_underlying(ViewId::unfiltered)].has_rules = false;
    state_.publish(std::move(state));
}

// The index comes first. Until the swap, a name that it lets by has the new version's answer, and any other
// the old one's.
trie::Trie Blocklists::install(StagedList list) {
    list.finish();
    State before = copy_state();
    const auto& indexes = before.table.indexes;
    const auto first_free = static_cast<std::uint8_t>(std::ranges::find(indexes, nullptr) - indexes.begin());
    const std::uint8_t slot = slot_of(list.summary.name).value_or(first_free);
    if (slot == max_lists) throw std::length_error{"there is no room for another blocklist"};

    State next = before;
    next.table.indexes[slot] = list.index_;
    publish(std::move(next));
    try {
        if (!trie_.graft_swap({&slot, 1}, list.trie_))
            throw std::invalid_argument{"the list was built in another group"};
    } catch (...) {
        state_.publish(std::move(before));
        throw;
    }
    return std::move(list.trie_);
}

trie::Trie Blocklists::remove(std::string_view name) {
    const auto slot = slot_of(name);
    if (!slot) return trie::Trie::staging(group());
    State before = copy_state();
    State next = before;
    next.table.indexes[*slot].reset();
    publish(std::move(next));
    try {
        return trie_.detach({&*slot, 1}).value();
    } catch (...) {
        state_.publish(std::move(before));
        throw;
    }
}

void Blocklists::choose(ListUse use, std::span<const Choice> choices) {
    State state = copy_state();
    state.use = std::move(use);
    for (const Choice& choice : choices) {
        const std::size_t place = std::to_underlying(choice.id);
        if (place >= state.selections.size()) state.selections.resize(place + 1);
        Selection& selection = state.selections[place];
        if (selection.choice.view != choice.view)
            selection.paused_until = state.selections.front().paused_until;
        selection.choice = choice;
    }
    publish(std::move(state));
}

void Blocklists::set_own_rules(OwnRules rules) {
    State state = copy_state();
    state.table.own_rules = rules.size() == 0 ? nullptr : std::make_shared<const OwnRules>(std::move(rules));
    publish(std::move(state));
}

void Blocklists::pause(ViewId id, Instant until) {
    State state = copy_state();
    const Instant before = std::exchange(state.selections.at(std::to_underlying(id)).paused_until, until);
    for (Selection& selection : state.selections) {
        const bool has_longer_pause = selection.paused_until != before && selection.paused_until > until;
        if (id == ViewId::top_level && (until == Instant{} || !has_longer_pause))
            selection.paused_until = until;
    }
    publish(std::move(state));
}

}  // namespace graftd::dns
